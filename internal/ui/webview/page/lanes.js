// A time line for each member, on one scale of logical time.

import {$, h, link, render} from './dom.js';
import {brief, count, forever, greatest, least, plural, share, time} from './format.js';
import {hue, tint} from './theme.js';

const mostLanes = 24, remembered = 30_000, recent = 3000;

export const isLost = m => m.state === 'silent' || m.state === 'gone';

export const isOptimistic = m => ['optimistic', 'hybrid'].includes(m.engine?.mode);

// isStalled picks, among those that hold up others, one that is not merely taking its turn.
export const isStalled = m => isLost(m) || m.state === 'stopped' || (m.still_seconds >= 1 && m.waits_for !== 'wall clock');

export class Lanes {
  #history = new Map(); // each member's samples, by name
  #began = performance.now(); #window = 0; // how far back the sparklines reach
  #all = false;

  show(federation) {
    const now = performance.now(), {members, blockers} = federation;
    this.#window = Math.min(remembered, Math.max(recent, now - this.#began));
    this.#history = new Map(members.map(m => [m.name, [
      ...(this.#history.get(m.name) ?? []).filter(sample => now - sample.taken < remembered),
      {taken: now, time: BigInt(m.engine?.gvt ?? m.time), rollbacks: m.engine ? m.rates.rollbacks : 0, blocks: blockers.includes(m.name)},
    ]]));
    const first = members.toSorted((a, b) => blockers.includes(b.name) - blockers.includes(a.name)).slice(0, mostLanes);
    const shown = this.#all ? members : members.filter(m => first.includes(m)), [lo, hi] = this.#scale(members, now);
    const engines = members.some(m => m.engine), speculates = members.some(isOptimistic);
    const key = (mark, text) => h('span', h(`i.${mark}`), text);
    render($('time-key'), key('now', 'time'), key('bound', engines ? 'GVT' : 'LBTS'),
      engines ? key('undone', 'ahead of GVT') : key('ahead', 'lookahead'), speculates && key('rollbacks', 'rollbacks'));
    render($('lanes'),
      h('ul', shown.map(m => this.#lane(m, blockers.includes(m.name), lo, hi, now))),
      h('div.scale', h('span', time(lo, 3)), h('span', time(hi, 3)), h('span', `last ${Math.round(this.#window / 1000)} s`)),
      members.length > mostLanes && h('p.note', link(this.#all ? 'Show fewer' : `Show all ${count(members.length)}`, () => {
        this.#all = !this.#all;
        this.show(federation);
      })));
  }

  // The scale reaches a little way back, so that equal times do not fill it with noise.
  #scale(members, now) {
    const back = m => m.engine ? 0 : recent;
    const known = members.filter(m => !isLost(m) || BigInt(m.time) !== 0n);
    const starts = known.map(m => this.#history.get(m.name).find(sample => now - sample.taken <= back(m)).time).filter(t => t !== forever);
    const ends = known.flatMap(m => [BigInt(m.time) + BigInt(m.lookahead), BigInt(m.lbts ?? m.time)]).filter(t => t < forever);
    if (!starts.length || !ends.length) return [0n, 0n];
    const lo = starts.reduce(least), hi = ends.reduce(greatest), room = (hi - lo) / 8n;
    return [lo >= 0n ? greatest(0n, lo - room) : lo - room, hi];
  }

  #lane(m, blocks, lo, hi, now) {
    const t = BigInt(m.time), bound = m.engine?.gvt ?? m.lbts, at = value => 100 * share(BigInt(value), lo, hi);
    const bar = (name, from, to) => h(`i.${name}`, {style: {left: `${at(from)}%`, width: `${Math.max(0, at(to) - at(from))}%`}});
    const mark = (name, value) => h(`i.${name}`, {style: {left: `${at(value)}%`}});
    const tone = isStalled(m) ? 'bad' : 'warn', figures = details(m);
    return h(`li.lane.${blocks ? 'blocker' : ''}`, {style: tint(hue('member', m.name)), 'data-tone': tone, title: figures.join('\n')},
      h('div.who', h('i.swatch'), h('strong.name', {title: m.name}, m.name),
        (blocks || isLost(m)) && h('span.pill', {'data-tone': tone}, blocks ? 'blocker' : m.state), h('span.doing.name', doing(m))),
      h('span.clock', {title: time(t)}, time(t, 3)),
      h('div.rail', {role: 'img', 'aria-label': figures.join(', ')},
        bar('done', lo, m.engine?.gvt ?? t), m.engine ? bar('undone', m.engine.gvt, t) : bar('ahead', t, t + BigInt(m.lookahead)),
        mark('now', t), bound != null && mark('bound', bound)),
      sparkline(this.#history.get(m.name), now, this.#window),
      m.engine && h('p.detail', figures.join(' · ')));
  }
}

function doing(m) {
  const others = m.blocked_by.length - 1;
  if (others >= 0) return `waits for ${m.blocked_by[0]}${others ? ` and ${plural(others, 'other')}` : ''}`;
  if (m.state === 'running') return m.still_seconds >= 1 ? `still for ${Math.round(m.still_seconds)} s` : 'running';
  if (m.waits_for === 'wall clock') return 'paced';
  if (m.state !== 'waiting') return {silent: 'does not answer', gone: 'is no longer connected', joining: 'has yet to start'}[m.state] ?? m.state;
  const waits = {
    founders: 'the others to join', start: 'the others to start', time: 'a grant', event: 'an event', message: 'a message',
    sync: `the others at “${m.label}”`, room: 'room at a receiver', nodes: 'the other nodes',
  };
  return `waits for ${waits[m.waits_for] ?? m.waits_for}`;
}

function details({engine, rates, lbts, lookahead, queues, role}) {
  if (!engine) return [role, `LBTS ${lbts == null ? 'unbounded' : time(lbts)}`, `lookahead ${time(lookahead)}`, `${plural(queues.events, 'event')} queued`];
  return [
    engine.mode, `GVT ${time(engine.gvt, 3)}`, `${brief(rates.events)} events/s`,
    engine.rollbacks > 0 && `${plural(engine.rollbacks, 'rollback')}, ${brief(rates.rollbacks)}/s`,
  ].filter(Boolean);
}

// sparkline shows time against the wall clock, shaded while the member blocked others.
function sparkline(samples, now, window) {
  const x = sample => 76 * (1 - (now - sample.taken) / window), first = samples[0].time, last = samples.at(-1).time;
  const most = Math.max(...samples.map(sample => sample.rollbacks));
  const band = (name, height) => h(`path.${name}`, {d: samples.slice(1).map((sample, i) =>
    height(sample) ? `M${x(samples[i]).toFixed(1)} 16v${-height(sample).toFixed(1)}H${x(sample).toFixed(1)}V16z` : '').join('')});
  return h('svg', {'aria-hidden': true}, band('held', s => 16 * s.blocks), band('rolled', s => s.rollbacks && 10 * s.rollbacks / most),
    h('polyline', {points: samples.map(s => `${x(s).toFixed(1)},${(last > first ? 15 - 14 * share(s.time, first, last) : 8).toFixed(1)}`).join(' ')}));
}
