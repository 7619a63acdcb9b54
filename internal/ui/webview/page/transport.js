// The slider and the buttons that move through a recording.

import {$, h, render} from './dom.js';
import {count, greatest, least, parseTime, share, time} from './format.js';

// At 1×, a recording plays in a minute, or as near to that as 10 to 100 cycles a second allow.
const playTime = 60_000, notches = 10_000n;

export class Transport {
  at;
  #start; #end; #cycle; #notches; #options; #playing = null; #stepped = Promise.resolve();

  // onMove() shows the new moment, and resolves when it has. neighbour(direction) resolves
  // to the next or the last moment at which something is different.
  constructor(about, options) {
    [this.#start, this.#end, this.#cycle, this.#options] = [BigInt(about.start), BigInt(about.end), BigInt(about.cycle ?? 0), options];
    this.at = this.#start;
    this.#notches = greatest(1n, this.#cycle ? this.#span / this.#cycle : least(notches, this.#span));
    $('slider').max = this.#notches;
    $('slider').oninput = () => this.seek(this.#round(this.#span * BigInt($('slider').value) / this.#notches, 6));
    $('play').onclick = () => this.#toggle();
    $('back').onclick = () => this.#step(-1);
    $('forward').onclick = () => this.#step(1);
    $('now').onfocus = () => this.#pause();
    $('goto').onsubmit = event => {
      event.preventDefault();
      const t = parseTime($('now').value);
      if (t !== null) this.seek(t);
      else $('now').setAttribute('aria-invalid', true);
    };
    document.addEventListener('keydown', event => {
      if (event.target.matches('input:not([type=range]), select') || event.ctrlKey || event.metaKey || event.altKey) return;
      ({',': () => this.#step(-1), '.': () => this.#step(1), k: () => this.#toggle()})[event.key.toLowerCase()]?.();
    });
    document.addEventListener('visibilitychange', () => this.#pause());
    render($('ticks'), about.checkpoints.map(t => h('i', {
      title: `Checkpoint at ${time(t)}`, style: {left: `${100 * share(BigInt(t), this.#start, this.#end)}%`},
    })));
    this.#show();
  }

  get #span() { return this.#end - this.#start; }

  // #round is the moment so far from the start, to some digits, since those are easier to read.
  #round(offset, digits) {
    const unit = this.#cycle || 10n ** BigInt(Math.max(0, String(this.#span).length - digits));
    return offset >= this.#span ? this.#end : this.#start + offset - offset % unit;
  }

  seek(t) {
    this.#pause();
    return this.#move(t);
  }

  #move(t) {
    t = greatest(this.#start, least(this.#end, t));
    this.at = this.#cycle ? t - t % this.#cycle : t;
    this.#show();
    return this.#options.onMove();
  }

  #show() {
    const cycle = this.#cycle ? `cycle ${count(this.at / this.#cycle)} of ${count(this.#end / this.#cycle)}` : '';
    $('slider').value = this.#span ? ((this.at - this.#start) * this.#notches + this.#span / 2n) / this.#span : 0;
    $('slider').style.setProperty('--played', `${100 * share(this.at, this.#start, this.#end)}%`);
    $('slider').setAttribute('aria-valuetext', cycle || time(this.at));
    $('now').value = time(this.at);
    $('now').removeAttribute('aria-invalid');
    render($('span'), cycle || `of ${time(this.#end)}`);
  }

  // Steps wait their turn, since each starts from where the last one ends.
  #step(direction) {
    this.#pause();
    if (this.#cycle) return this.#move(this.at + BigInt(direction) * this.#cycle);
    this.#stepped = this.#stepped.then(async () => this.#move(await this.#options.neighbour(direction)));
  }

  #pause() {
    this.#playing = null;
    render($('play'), 'Play');
  }

  async #toggle() {
    if (this.#playing) return this.#pause();
    const play = this.#playing = {};
    const length = this.#cycle ? Math.max(10 * Number(this.#notches), Math.min(playTime, 100 * Number(this.#notches))) : playTime;
    render($('play'), 'Pause');
    let position = this.at >= this.#end ? 0 : Number(this.at - this.#start);
    for (let last = performance.now(); this.#playing === play;) {
      const now = performance.now();
      position += Number(this.#span) * Math.min(500, now - last) / Math.max(1, length) * $('speed').value;
      last = now;
      const t = this.#round(BigInt(Math.floor(position)), 7);
      await Promise.all([t !== this.at && this.#move(t), new Promise(done => setTimeout(done, 40))]);
      if (t === this.#end && this.#playing === play) this.#pause();
    }
  }
}
