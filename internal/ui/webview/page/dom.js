// Building and patching the document. Text only ever becomes text nodes.

export const $ = id => document.getElementById(id);

const drawn = new Set(['svg', 'path', 'polyline', 'rect']);

// h makes an element. "li.a.b" has two classes, and children that are false are left out.
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split('.');
  const element = drawn.has(tag) ? document.createElementNS('http://www.w3.org/2000/svg', tag) : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (attributes?.constructor !== Object) return fill(element, [attributes, children]);
  for (const [name, value] of Object.entries(attributes)) {
    if (name === 'style') Object.entries(value).forEach(pair => element.style.setProperty(...pair));
    else if (name === 'onclick') element.onclick = value;
    else if (value != null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

function fill(element, children) {
  element.append(...children.flat(Infinity).filter(child => child != null && child !== false && child !== ''));
  return element;
}

// render changes only what differs, so that focus, selections and clicks outlast a refresh.
export function render(target, ...children) {
  patchChildren(target, fill(document.createDocumentFragment(), children));
}

function patchChildren(target, source) {
  const wanted = [...source.childNodes];
  wanted.forEach((node, i) => target.childNodes[i] ? patch(target.childNodes[i], node) : target.append(node));
  while (target.childNodes.length > wanted.length) target.lastChild.remove();
}

function patch(old, fresh) {
  if (old.nodeName !== fresh.nodeName) return old.replaceWith(fresh);
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  old.getAttributeNames().filter(name => !fresh.hasAttribute(name)).forEach(name => old.removeAttribute(name));
  for (const {name, value} of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === 'style') old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  old.onclick = fresh.onclick;
  patchChildren(old, fresh);
}

export const link = (text, onclick, attributes) => h('button.link.name', {type: 'button', title: text, onclick, ...attributes}, text);

export const closer = onclick => h('div.tools', h('button.quiet', {type: 'button', 'aria-label': 'Close', onclick}, '✕'));

// facts lists the pairs that have a value.
export const facts = pairs => h('dl.facts', pairs.filter(([, value]) => value).map(([name, value]) => [h('dt', name), h('dd', value)]));

export function setOptions(select, options, chosen) {
  render(select, options.map(value => h('option', {value}, value || 'none')));
  if (select.value !== chosen) select.value = chosen;
}
