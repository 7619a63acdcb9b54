// Moving about the map with a mouse, fingers or the keyboard.

const panStep = 0.1, zoomStep = 1.5, slop = 4;

export function listen(canvas, map) {
  const pointers = new Map();
  let travelled = 0;

  canvas.onpointerdown = event => {
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? slop : 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  };
  canvas.onpointermove = ({pointerId, offsetX: x, offsetY: y}) => {
    const last = pointers.get(pointerId);
    if (!last) return map.hover(x, y);
    pointers.set(pointerId, [x, y]);
    if ((travelled += Math.hypot(x - last[0], y - last[1])) < slop) return;
    canvas.classList.add('dragged');
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    const spread = ([px, py]) => Math.max(1, Math.hypot(px - other[0], py - other[1]));
    map.move(camera => other ? camera.zoom(spread([x, y]) / spread(last), ...other) : camera.pan(x - last[0], y - last[1]));
  };
  canvas.onpointerup = canvas.onpointercancel = event => {
    canvas.classList.remove('dragged');
    if (pointers.delete(event.pointerId) && travelled < slop && event.type === 'pointerup') map.pick(event.offsetX, event.offsetY);
  };
  canvas.onpointerleave = () => map.hover();
  canvas.addEventListener('wheel', event => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    map.move(camera => camera.zoom(Math.exp(-Math.max(-300, Math.min(300, pixels)) / 400), event.offsetX, event.offsetY));
  }, {passive: false});

  const zoom = factor => () => map.move(camera => camera.zoom(factor));
  const pan = (right, down) => fine => map.move(camera => {
    const step = fine ? 4 : panStep * Math.min(camera.width, camera.height);
    camera.pan(right * step, down * step);
  });
  const keys = {
    ArrowLeft: pan(1, 0), ArrowRight: pan(-1, 0), ArrowUp: pan(0, 1), ArrowDown: pan(0, -1),
    '+': zoom(zoomStep), '=': zoom(zoomStep), '-': zoom(1 / zoomStep), 0: () => map.fit(),
    Enter: () => map.pickCentre(), n: () => map.pickNext(1), p: () => map.pickNext(-1), Escape: () => map.select(null),
  };
  canvas.onkeydown = event => {
    const act = keys[event.key] ?? keys[event.key.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act(event.shiftKey);
  };
  return {zoomIn: zoom(zoomStep), zoomOut: zoom(1 / zoomStep)};
}
