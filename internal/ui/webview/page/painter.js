// Drawing the map on its canvas.

import {isEverywhere, pixels} from './marks.js';
import {colour} from './theme.js';

const font = '11px system-ui, "Liberation Sans", sans-serif', turn = 2 * Math.PI;
// Past these counts, points are squares, and boxes have no labels and then no fill.
const mostRound = 2500, mostLabelled = 24, mostFilled = 300;

export function paint(ctx, camera, {layers, flat, chosen, matched, radius, crosshair}) {
  const ratio = ctx.canvas.width / camera.width, count = boxes => layers.reduce((sum, l) => sum + (l.boxes === boxes ? l.keys.length : 0), 0);
  const boxes = count(true), points = count(false), labels = [];
  ctx.setTransform(ratio, 0, 0, ratio, 0, 0);
  ctx.font = font;
  ctx.fillStyle = colour('--sunk');
  ctx.fillRect(0, 0, camera.width, camera.height);
  const figures = drawGrid(ctx, camera, flat);
  for (const layer of layers) {
    ctx.fillStyle = ctx.strokeStyle = colour(layer.hue);
    if (layer.boxes) drawBoxes(ctx, camera, layer, boxes, labels);
    else drawPoints(ctx, camera, layer, points, layers.some(other => !other.boxes && 8 * other.crowd < layer.crowd));
  }
  ctx.setLineDash([]);
  ctx.globalAlpha = 1;
  matched.forEach(mark => outline(ctx, camera, mark, colour(mark.layer.boxes ? mark.layer.hue : '--text'), mark.layer.boxes ? 3 : 1, 5));
  chosen.forEach(mark => outline(ctx, camera, mark, colour('--text'), 2, 8));
  if (radius && chosen[0]) drawRadius(ctx, camera, chosen[0], radius);
  figures.forEach(([text, x, y]) => write(ctx, text, x, y, '--muted'));
  drawLabels(ctx, camera, labels, points > mostRound);
  if (crosshair) drawCrosshair(ctx, camera);
}

// ticks returns round values about so many pixels apart, with their texts.
function ticks(lo, hi, scale, apart) {
  const power = 10 ** Math.floor(Math.log10(apart / scale)), step = power * ([1, 2, 5].find(m => m * power * scale >= apart) ?? 10), found = [];
  for (let i = Math.ceil(lo / step); i * step <= hi && found.length < 50; i++) found.push([i * step, String(Number((i * step).toPrecision(14)))]);
  return found;
}

function drawGrid(ctx, camera, flat) {
  const {x0, x1, y0, y1} = camera.bounds, figures = [];
  ctx.fillStyle = colour('--grid');
  for (const [value, text] of ticks(x0, x1, camera.scaleX, 70)) {
    const x = Math.round(camera.toX(value));
    ctx.fillRect(x, 0, 1, camera.height);
    if (x + 4 + ctx.measureText(text).width < camera.width) figures.push([text, x + 4, camera.height - 6]);
  }
  for (const [value, text] of flat ? [] : ticks(y0, y1, camera.scaleY, 50)) {
    const y = Math.round(camera.toY(value));
    ctx.fillRect(0, y, camera.width, 1);
    if (y > 16 && y < camera.height - 20) figures.push([text, 6, y - 4]);
  }
  return figures;
}

function drawBoxes(ctx, camera, layer, all, labels) {
  ctx.setLineDash(layer.kind === 'subscription' || all > mostFilled ? [] : layer.kind === 'territory' ? [7, 4] : [3, 3]);
  ctx.lineWidth = all > mostFilled ? 1 : 1.3;
  for (let index = 0; index < layer.keys.length; index++) {
    const mark = {layer, index}, [left, right, top, bottom] = pixels(mark, camera);
    if (isEverywhere(mark)) continue; // it would only tint the rest
    if (all <= mostFilled) {
      ctx.globalAlpha = layer.kind === 'territory' || (right - left) * (bottom - top) > camera.width * camera.height / 4 ? 0.04 : 0.1;
      ctx.fillRect(left, top, right - left, bottom - top);
    }
    ctx.globalAlpha = all > mostFilled ? 0.5 : 0.9;
    const inset = layer.kind === 'territory' ? 1 : 0; // so that both sides of a border show
    ctx.strokeRect(left + inset, top, Math.max(1, right - left - 2 * inset), Math.max(1, bottom - top));
    if (all <= mostLabelled && layer.kind !== 'update') labels.push({text: layer.member || layer.label, hue: layer.hue, left, right, top, bottom});
  }
}

// A crowd is faint where it would drown a small group.
function drawPoints(ctx, camera, layer, all, faint) {
  const c = layer.coordinates, {toX, toY} = camera;
  const size = Math.max(1.6, Math.min(6, 0.42 * Math.sqrt(camera.width * camera.height / Math.max(layer.crowd, all / 8))));
  ctx.setLineDash([]);
  ctx.globalAlpha = faint ? 0.36 : layer.kind === 'update' ? 0.65 : 0.9;
  if (layer.crowd > mostRound) {
    for (let i = 0; i < c.length; i += 2) ctx.fillRect(toX(c[i]) - size / 2, toY(c[i + 1]) - size / 2, size, size);
    return;
  }
  const radius = layer.kind === 'update' ? size * 0.8 : size / 2;
  ctx.lineWidth = 1.3;
  for (let i = 0; i < c.length; i += 2) {
    ctx.beginPath();
    ctx.arc(toX(c[i]), toY(c[i + 1]), radius, 0, turn);
    if (layer.kind === 'update') ctx.stroke();
    else ctx.fill();
  }
}

function outline(ctx, camera, mark, style, width, radius) {
  const [left, right, top, bottom] = isEverywhere(mark) ? [2, camera.width - 2, 2, camera.height - 2] : pixels(mark, camera);
  ctx.strokeStyle = style;
  ctx.lineWidth = width;
  ctx.beginPath();
  if (mark.layer.boxes) ctx.rect(left, top, right - left, bottom - top);
  else ctx.arc(left, top, radius, 0, turn);
  ctx.stroke();
}

function drawRadius(ctx, camera, {layer: {coordinates: c}, index}, radius) {
  ctx.strokeStyle = colour('--muted');
  ctx.lineWidth = 1;
  ctx.beginPath();
  ctx.ellipse(camera.toX(c[2 * index]), camera.toY(c[2 * index + 1]), radius * camera.scaleX, radius * camera.scaleY, 0, 0, turn);
  ctx.stroke();
}

function write(ctx, text, x, y, hue) {
  ctx.lineJoin = 'round';
  ctx.lineWidth = 3;
  ctx.strokeStyle = colour('--sunk');
  ctx.strokeText(text, x, y);
  ctx.fillStyle = colour(hue);
  ctx.fillText(text, x, y);
}

// drawLabels puts each at the top left of its box, clear of the axis and of each other.
function drawLabels(ctx, camera, labels, crowded) {
  const placed = [];
  ctx.font = `600 ${font}`;
  for (const {text: whole, hue, left, right, top, bottom} of labels) {
    if (right < 0 || left > camera.width || bottom < 0 || top > camera.height) continue;
    const text = whole.length > 28 ? `${whole.slice(0, 27)}…` : whole, width = ctx.measureText(text).width;
    const fits = right - left > width + 10 && bottom - top > 20, x = left < 0 ? Math.min(right, camera.width) - width - 8 : left + (fits ? 5 : 0);
    let y = Math.max(15, fits ? top + 14 : top - 5);
    while (placed.some(p => Math.abs(p.y - y) < 13 && x < p.x + p.width && p.x < x + width)) y += 13;
    placed.push({x, y, width});
    ctx.fillStyle = colour('--sunk');
    if (crowded) ctx.fillRect(x - 3, y - 11, width + 6, 15);
    write(ctx, text, x, y, hue);
  }
}

function drawCrosshair(ctx, {width, height}) {
  ctx.fillStyle = colour('--text');
  for (const offset of [-14, 6]) {
    ctx.fillRect(width / 2 + offset, height / 2 - 0.5, 8, 1);
    ctx.fillRect(width / 2 - 0.5, height / 2 + offset, 1, 8);
  }
}
