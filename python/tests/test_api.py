"""The package is held to its listing, in which a line is never taken out."""

import inspect

import warpbus
from conftest import ROOT

LISTING = ROOT / "api" / "python.txt"


def arguments(name, function):
    """A line for each argument, so that one with a default can be added."""
    needed = []
    for i, p in enumerate(p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")):
        if p.kind is p.VAR_POSITIONAL:
            yield f"{name}({i}: *{p.name})"
        elif p.default is p.empty:
            needed.append(p.name)
        else:
            yield f"{name}({'' if p.kind is p.KEYWORD_ONLY else f'{i}: '}{p.name}={p.default!r})"
    yield f"{name}({', '.join(needed)})"


def features():
    for name in warpbus.__all__:
        value = getattr(warpbus, name)
        yield name
        if inspect.isfunction(value):
            yield from arguments(name, value)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield f"{name}.name = {value.name}"
            yield from (f"{name} is a {base.__name__}" for base in value.__bases__)
        elif inspect.isclass(value):
            if name in ("Credentials", "Time"):  # the others are made by the package
                yield from arguments(name, value)
            if issubclass(value, tuple):
                yield from (f"{name}[{i}] is {field}" for i, field in enumerate(value._fields))
            for member in {*vars(value), *vars(value).get("__annotations__", ())}:
                if not member.startswith("_"):
                    method = getattr(value, member, None)
                    full = f"{name}.{member}"
                    yield from arguments(full, method) if inspect.isfunction(method) else [full]


def test_the_api_is_as_listed(request):
    listed, present = set(LISTING.read_text("utf-8").splitlines()), set(features())
    assert sorted(listed - present) == [], "an incompatible change"
    if request.config.getoption("--add"):
        LISTING.write_text("".join(line + "\n" for line in sorted(present)), "utf-8")
    else:
        assert sorted(present - listed) == [], "if these are to be kept for ever, run this test with --add"


def lines_after(prefix):
    lines = (ROOT / "api" / "join.txt").read_text("utf-8").splitlines()
    return [line.removeprefix(prefix) for line in lines if line.startswith(prefix)]


def test_every_error_of_the_protocol_has_a_class():
    for name in set(lines_after("error ")) - {"ErrFailed"}:
        assert type(warpbus._errors.named(name, "")) is not warpbus.Error, name


def test_every_request_of_the_protocol_is_offered():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "python" / "warpbus").glob("*.py"))
    for op in {line.split()[0] for line in lines_after("") if line.split()[1] == "needs"}:
        assert f'"op":"{op}"' in source
