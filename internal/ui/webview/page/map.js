// The map: what it asks for, what it has, and what is selected.

import {Loop, Refusal, ask} from './api.js';
import {Camera} from './camera.js';
import {$, h, render, setOptions} from './dom.js';
import {capital, count, plural} from './format.js';
import {listen} from './gestures.js';
import {isEverywhere, kinds, marksAt, marksInView, marksOf, readLayers, refOf, sameThing} from './marks.js';
import {paint} from './painter.js';
import {tint} from './theme.js';

// When a run ends its members leave one by one, within about this many milliseconds.
export const partingTime = 2000;

export class MapView {
  #camera = new Camera();
  #ctx = $('canvas').getContext('2d', {alpha: false});
  #options; #loop; #frame = 0;
  #axes = null; // null leaves them to the server
  #extent = [null, null]; // of all that has been shown, so that the fit holds still
  #following = true; // the user has not moved the camera
  #layers = []; #hidden = new Set(); #epoch = 0;
  #selected = null; #matches = []; #radius = 0; #marked = {chosen: [], matched: []};
  #picked = null; // the last pixel
  #tour = null; // the order in which the keyboard visits things

  // question() returns the route and its query, or nothing while there is no subject.
  // empty explains a map with nothing on it, which onBare hears of, and period is how often
  // to ask again. onRefusal returns what to say of one.
  constructor(options) {
    this.#options = options;
    this.#loop = new Loop(() => this.#load(), options.period);
    const canvas = $('canvas'), {zoomIn, zoomOut} = listen(canvas, this);
    $('zoom-in').onclick = zoomIn;
    $('zoom-out').onclick = zoomOut;
    $('fit').onclick = () => this.fit();
    $('across').onchange = $('up').onchange = () => this.reset({x: $('across').value, y: $('up').value});
    canvas.onfocus = canvas.onblur = () => this.#repaint();
    document.addEventListener('themechange', () => this.#repaint());
    new ResizeObserver(() => this.#resize()).observe(canvas);
  }

  refresh() { return this.#loop.poke(); }

  // reset starts again, in other dimensions or with another subject.
  reset(axes = null) {
    this.#epoch++;
    this.#axes = axes;
    this.#extent = [null, null];
    this.#layers = this.#marked.chosen = [];
    this.#mark();
    this.fit();
  }

  fit() {
    this.#following = true;
    this.#tour = null;
    this.#repaint();
    this.refresh();
  }

  move(change) {
    change(this.#camera);
    this.#following = false;
    this.#tour = null;
    this.hover();
    this.#repaint();
    this.refresh();
  }

  // select tells the view's owner, and highlight does not.
  select(ref) {
    this.highlight(ref);
    this.#options.onSelect(ref);
  }

  highlight(ref, matches = [], radius = 0) {
    [this.#selected, this.#matches, this.#radius] = [ref, matches, radius];
    this.#mark();
  }

  // pick selects what is at a pixel. Picking there again goes on to what lies beneath.
  pick(x, y) {
    const refs = marksAt(this.#shown, this.#camera, x, y).map(refOf);
    const again = this.#picked && Math.hypot(x - this.#picked[0], y - this.#picked[1]) < 3;
    this.#picked = [x, y];
    this.select(refs[again ? (refs.findLastIndex(ref => sameThing(ref, this.#selected)) + 1) % refs.length : 0] ?? null);
  }

  pickCentre() { this.pick(this.#camera.width / 2, this.#camera.height / 2); }

  pickNext(direction) {
    const tour = this.#tour ??= {refs: marksInView(this.#shown, this.#camera).map(refOf), at: direction > 0 ? -1 : 0};
    for (let tried = 0; tried < Math.min(tour.refs.length, 1000); tried++) {
      tour.at = (tour.at + direction + tour.refs.length) % tour.refs.length;
      if (marksOf(this.#shown, tour.refs[tour.at]).length) return this.select(tour.refs[tour.at]);
    }
    this.#tour = null;
  }

  hover(x, y) {
    const layer = x === undefined ? null : marksAt(this.#shown, this.#camera, x, y).find(mark => !isEverywhere(mark))?.layer, tip = $('tip');
    $('canvas').classList.toggle('over', layer?.boxes === false);
    tip.hidden = !layer;
    if (!layer) return;
    render(tip, [capital(kinds[layer.kind][0]), layer.label, layer.member].filter(Boolean).join(' · '));
    const flipped = x > this.#camera.width / 2;
    Object.assign(tip.style, {top: `${Math.max(4, y - 32)}px`, left: flipped ? '' : `${x + 10}px`, right: flipped ? `${this.#camera.width - x + 10}px` : ''});
  }

  get #shown() { return this.#layers.filter(layer => !this.#hidden.has(layer.group)); }

  async #load() {
    const question = this.#options.question(), epoch = this.#epoch;
    if (!question) return;
    let picture;
    try {
      picture = await ask(question.route, {...question.query, ...this.#axes, ...!this.#following && this.#camera.bounds}, JSON.parse);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return render($('map-note'), this.#options.onRefusal(error));
    }
    if (epoch === this.#epoch && this.#options.question()) this.#take(picture);
  }

  #take(picture) {
    const late = picture.late ?? [], now = performance.now();
    // The things of a member that has left linger, so that a run's last picture is whole.
    const lingers = layer => late.includes(layer.member) || (!picture.members?.includes(layer.member) && now - layer.taken < partingTime);
    this.#axes = picture.x ? {x: picture.x, y: picture.y} : null;
    this.#layers = [...this.#layers.filter(lingers), ...readLayers(picture).map(layer => ({...layer, taken: now}))];
    this.#extent = this.#extent.map((old, axis) => {
      const range = picture.extent[axis];
      return old && range ? [Math.min(old[0], range[0]), Math.max(old[1], range[1])] : old ?? range;
    });
    $('map').classList.toggle('bare', !this.#axes);
    this.#options.onBare(!this.#axes);
    const dimensions = [...new Set([...picture.dimensions, picture.x, picture.y].filter(Boolean))].sort();
    setOptions($('across'), dimensions, picture.x);
    setOptions($('up'), [...dimensions, ''], picture.y);
    render($('map-note'), [
      !this.#axes && !late.length && this.#options.empty,
      picture.note,
      this.#axes && picture.elsewhere > 0 && `${plural(picture.elsewhere, 'region has', 'regions have')} neither of these dimensions.`,
      late.length > 0 && `Waiting to hear from ${late.slice(0, 3).join(', ')}${late.length > 3 ? ` and ${late.length - 3} more` : ''}.`,
    ].filter(Boolean).join(' '));
    this.#describe();
    this.#mark();
  }

  #describe() {
    const groups = new Map();
    let shown = 0, total = 0;
    for (const layer of this.#layers) {
      const group = groups.get(layer.group) ?? {...layer, total: 0, everywhere: 0};
      groups.set(layer.group, group);
      group.total += layer.total;
      if (layer.boxes) layer.keys.forEach((_, index) => group.everywhere += isEverywhere({layer, index}));
      if (!this.#hidden.has(layer.group)) [shown, total] = [shown + layer.keys.length, total + layer.total];
    }
    $('count').classList.toggle('thinned', shown < total);
    render($('count'), shown < total ? `Showing ${count(shown)} of ${count(total)}; zoom in for more` : `${plural(total, 'thing')} in view`);
    render($('legend'), [...groups.values()].sort((a, b) => a.group < b.group ? -1 : 1).map(group => this.#entry(group)));
  }

  #entry({group, kind, label, total, everywhere, byLabel, hue}) {
    const toggle = () => {
      if (!this.#hidden.delete(group)) this.#hidden.add(group);
      this.#tour = null;
      this.#describe();
      this.#mark();
    };
    const amount = kind === 'agent' ? count(total) : plural(total, ...kinds[kind]);
    return h('button', {type: 'button', 'aria-pressed': !this.#hidden.has(group), title: 'Show or hide', onclick: toggle},
      h(`i.glyph.${kind}`, {style: tint(byLabel ? hue : '--muted')}), label && h('span.name', label),
      h('span.muted', amount, everywhere > 0 && `, ${count(everywhere)} everywhere`));
  }

  #mark() {
    const layers = this.#shown, ref = this.#selected, chosen = ref ? marksOf(layers, ref) : [];
    // An update soon leaves the map, and its place is still worth pointing at.
    const kept = ref?.kind === 'update' ? this.#marked.chosen.filter(mark => sameThing(refOf(mark), ref)) : [];
    this.#marked = {chosen: chosen.length ? chosen : kept, matched: this.#matches.flatMap(ref => marksOf(layers, ref))};
    this.#repaint();
  }

  #resize() {
    const canvas = $('canvas');
    if (!canvas.clientWidth) return;
    Object.assign(this.#camera, {width: canvas.clientWidth, height: canvas.clientHeight});
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    this.#paint();
    if (!this.#following) this.refresh();
  }

  #repaint() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  #paint() {
    if (this.#following) this.#camera.fit(this.#extent, this.#axes?.x, this.#axes?.y);
    paint(this.#ctx, this.#camera, {
      layers: this.#shown, flat: !this.#axes?.y, ...this.#marked, radius: this.#radius, crosshair: $('canvas').matches(':focus-visible'),
    });
    $('canvas').dataset.bounds = Object.values(this.#camera.bounds).join(' ');
  }
}
