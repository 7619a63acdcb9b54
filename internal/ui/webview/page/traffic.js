// What members send each other, and what filtering has saved.

import {$, h, render} from './dom.js';
import {bytes, count, percent, plural} from './format.js';
import {hue, tint} from './theme.js';

const mostDrawn = 24, mostListed = 6, rowHeight = 22, ratePeriod = 2000;

export const sum = (members, of) => members.reduce((total, m) => total + Number(of(m)), 0);

// savedShare is the part of a broadcast's copies that were not sent, or null before the first.
export function savedShare(members) {
  const saved = sum(members, m => m.counts.copies_saved), all = saved + sum(members, m => m.counts.copies);
  return all ? saved / all : null;
}

export class Traffic {
  #samples = []; // the links' totals, over the last ratePeriod

  show({members}) {
    const now = performance.now();
    const links = members.flatMap(m => (m.links ?? []).map(l => ({...l, from: m.name, id: JSON.stringify([m.name, l.to])}))).filter(l => l.bytes > 0);
    this.#samples.push({taken: now, totals: new Map(links.map(l => [l.id, l.bytes]))});
    while (this.#samples.length > 2 && now - this.#samples[1].taken > ratePeriod) this.#samples.shift();
    const old = this.#samples[0];
    links.forEach(l => l.rate = Math.max(0, l.bytes - (old.totals.get(l.id) ?? l.bytes)) * 1000 / Math.max(1, now - old.taken));
    links.sort((a, b) => b.bytes - a.bytes);
    render($('traffic-body'), saving(members), links.length ? [flow(links.slice(0, mostDrawn)), table(links)]
      : h('p.note', members.length > 1 ? 'Nothing has passed between the members yet.' : 'One member alone has nobody to send to.'));
  }
}

function saving(members) {
  const share = savedShare(members), total = name => sum(members, m => m.counts[name]);
  // Nodes address their batches to each other, which is not filtering.
  if (share === null || members.every(m => m.engine)) return null;
  return h('div.saving',
    h('p', h('strong', `Filtering saved ${percent(share)}`), ' ', h('span.muted',
      `${plural(total('copies'), 'copy', 'copies')} sent, where a broadcast would take ${count(total('copies') + total('copies_saved'))}. `,
      total('filtered') > 0 && `Nobody wanted ${count(total('filtered'))} of ${plural(total('published'), 'publication')}.`)),
    h('div.meter', {'aria-hidden': true}, h('i', {style: {width: `${100 * (1 - share)}%`}})));
}

// flow joins senders to receivers with lines as wide as their bytes.
function flow(links) {
  const side = of => [...new Set(links.map(of))].sort(), senders = side(l => l.from), receivers = side(l => l.to);
  const height = rowHeight * Math.max(senders.length, receivers.length), y = (names, name) => height * (names.indexOf(name) + 0.5) / names.length;
  const names = all => h('ul', all.map(name => h('li.name', {title: name}, name)));
  return h('div.flow', {'aria-hidden': true}, names(senders),
    h('svg', {viewBox: `0 0 100 ${height}`, height, preserveAspectRatio: 'none'}, links.map(l => {
      const from = y(senders, l.from), to = y(receivers, l.to);
      return h('path', {d: `M0 ${from}C50 ${from} 50 ${to} 100 ${to}`, 'stroke-width': Math.max(0.7, 14 * l.bytes / links[0].bytes), style: tint(hue('member', l.from))});
    })), names(receivers));
}

function table(links) {
  const member = name => h('td', {title: name}, h('i.swatch', {style: tint(hue('member', name))}), ' ', h('bdi', name));
  const more = links.slice(mostListed);
  return [
    h('table', h('thead', h('tr', h('th', 'From'), h('th', 'To'), h('th.number.optional', 'Records'), h('th.number.optional', 'Sent'), h('th.number', 'Rate'))),
      h('tbody', links.slice(0, mostListed).map(l => h('tr', member(l.from), member(l.to),
        h('td.number.optional', l.records ? count(l.records) : '–'), h('td.number.optional', bytes(l.bytes)), h('td.number', `${bytes(l.rate)}/s`))))),
    more.length > 0 && h('p.note', `And ${bytes(sum(more, l => l.bytes))} on ${plural(more.length, 'quieter link')}.`),
  ];
}
