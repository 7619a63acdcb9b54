// The layers of a picture, and finding marks in them. A mark is {layer, index}.

import {hue} from './theme.js';

// The kinds, in the order of drawing.
export const kinds = {
  territory: ['node border', 'node borders'], subscription: ['subscription', 'subscriptions'], area: ['area', 'areas'],
  update: ['recent update', 'recent updates'], object: ['object', 'objects'], agent: ['agent', 'agents'],
};
const order = Object.keys(kinds), reach = 9;
// While agents are all of one kind, their colour is free to show their node.
const agentKinds = new Set();

function words(base64, Type) {
  const text = atob(base64 ?? ''), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

// readLayers puts the largest of a kind first, so that it hides no small one.
export function readLayers(picture) {
  const layers = picture.layers.filter(layer => layer.kind in kinds).sort((a, b) => a.label < b.label ? -1 : a.label > b.label), sizes = new Map();
  layers.filter(layer => layer.kind === 'agent').forEach(layer => agentKinds.add(layer.label));
  for (const layer of layers) {
    layer.keys = words(layer.keys, BigUint64Array);
    layer.coordinates = words(layer.coordinates, Float64Array);
    layer.group = `${layer.kind} ${layer.label}`;
    layer.byLabel = (layer.kind === 'agent' && agentKinds.size > 1) || !layer.member;
    layer.hue = layer.byLabel ? hue('label', layer.group) : hue('member', layer.member);
    sizes.set(layer.group, (sizes.get(layer.group) ?? 0) + layer.keys.length);
  }
  layers.forEach(layer => layer.crowd = sizes.get(layer.group));
  return layers.sort((a, b) => b.boxes - a.boxes || order.indexOf(a.kind) - order.indexOf(b.kind) || b.crowd - a.crowd);
}

// pixels returns a mark's left, right, top and bottom. What is far away comes to just off the canvas.
export function pixels({layer, index}, camera) {
  const c = layer.coordinates, near = (pixel, size) => Math.max(-20, Math.min(size + 20, pixel));
  const [x0, x1, y0, y1] = layer.boxes ? c.subarray(4 * index, 4 * index + 4) : [c[2 * index], c[2 * index], c[2 * index + 1], c[2 * index + 1]];
  return [near(camera.toX(x0), camera.width), near(camera.toX(x1), camera.width), near(camera.toY(y1), camera.height), near(camera.toY(y0), camera.height)];
}

export const isEverywhere = ({layer, index}) => layer.boxes && !layer.coordinates.subarray(4 * index, 4 * index + 4).some(Number.isFinite);

export const refOf = ({layer, index}) => ({kind: layer.kind, key: String(layer.keys[index]), member: layer.member});

const changesHands = kind => kind === 'agent' || kind === 'object';

export const sameThing = (a, b) => a?.kind === b?.kind && a?.key === b?.key && (changesHands(a?.kind) || a?.member === b?.member);

// marksOf returns one for each of a thing's regions that is shown.
export function marksOf(layers, ref) {
  const found = [], key = BigInt(ref.key);
  for (const layer of layers) {
    if (layer.kind !== ref.kind || !(changesHands(ref.kind) || layer.member === ref.member)) continue;
    for (let index = layer.keys.indexOf(key); index >= 0; index = layer.keys.indexOf(key, index + 1)) found.push({layer, index});
  }
  return found;
}

// marksAt returns those at a pixel: the points, nearest first, and then the boxes, smallest first.
export function marksAt(layers, camera, x, y) {
  const found = [];
  for (const layer of layers) {
    const c = layer.coordinates;
    for (let index = 0; index < layer.keys.length; index++) {
      if (!layer.boxes) {
        const dx = camera.toX(c[2 * index]) - x, dy = camera.toY(c[2 * index + 1]) - y;
        if (dx * dx + dy * dy <= reach * reach) found.push({layer, index, rank: Math.hypot(dx, dy) + (layer.kind === 'update' ? 3 : 0)});
        continue;
      }
      const [left, right, top, bottom] = pixels({layer, index}, camera);
      if (x >= left - 4 && x <= right + 4 && y >= top - 4 && y <= bottom + 4) found.push({layer, index, rank: 2 * reach + (right - left) * (bottom - top)});
    }
  }
  return found.sort((a, b) => a.rank - b.rank);
}

// marksInView returns those on the canvas, from its centre outwards.
export function marksInView(layers, camera) {
  const found = [];
  for (const layer of layers) {
    for (let index = 0; index < layer.keys.length; index++) {
      const [left, right, top, bottom] = pixels({layer, index}, camera);
      if (right >= 0 && left <= camera.width && bottom >= 0 && top <= camera.height) {
        found.push({layer, index, rank: Math.hypot(left + right - camera.width, top + bottom - camera.height)});
      }
    }
  }
  return found.sort((a, b) => a.rank - b.rank);
}
