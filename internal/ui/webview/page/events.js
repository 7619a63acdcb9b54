// A recording's events: those around the moment, and the chain of causes of one.

import {$, closer, h, link, render} from './dom.js';
import {payload, time} from './format.js';

// actions has follow(name), seek(time), explain(event) and more().
export function showEvents({at, before, after, note, more}, chosen, actions) {
  const traced = [...before, ...after].some(e => e.id), party = name => name === 'outside' ? name : name && link(name, () => actions.follow(name));
  const row = (e, side) => h(`tr.${side}.${e.id && e.id === chosen ? 'chosen' : ''}`,
    h('td', {title: e.depth ? `${time(e.time)}, at depth ${e.depth}` : time(e.time)}, stamp(e)), h('td.optional', e.kind), h('td', party(e.from)),
    h('td', e.object ? party(e.object) : e.to ? party(e.to) : e.topic ? `on ${e.topic}` : h('span.narrow', e.kind)), h('td.optional', {title: data(e)}, h('code', rounded(data(e)))),
    traced && h('td', link('Why?', () => actions.explain(e), {title: 'Show its causes'})));
  const present = h('tr.present', h('td', {colspan: 3 + traced}, `Now, ${time(at)}`), h('td.optional', {colspan: 2}));
  const body = $('events-body'), moved = body.dataset.shown !== `${at} ${$('events-of').textContent}`;
  render(body, before.length + after.length > 0 && h('table',
    h('thead', h('tr', h('th', {style: {width: `calc(${1.1 * Math.max(4, ...[...before, ...after].map(e => stamp(e).length))}ch + 26px)`}}, 'Time'), h('th.what.optional', 'Kind'), h('th', 'From'), h('th', 'To'), h('th.data.optional', 'Data'),
      traced && h('th.why', h('span.unseen', 'Causes')))),
    h('tbody', before.map(e => row(e, 'past')), present, after.map(e => row(e, 'coming')))),
  h('p.note', note ?? (before.length + after.length ? '' : 'There are no events.')), more && h('p.note', link('Show more on each side', actions.more)));
  body.dataset.shown = `${at} ${$('events-of').textContent}`;
  if (moved) body.scrollTop = (body.querySelector('.present')?.offsetTop ?? 0) - body.clientHeight / 2;
}

const stamp = e => time(e.time) + (e.depth ? ` +${e.depth}` : '');

const data = e => [e.to && e.topic && `on ${e.topic}`, e.regions?.join(' '), e.data !== '{}' && payload(e.data)].filter(Boolean).join('  ');

// rounded makes room on one line. The title has every digit.
const rounded = text => text.replace(/(\d\.\d{4})\d{4,}/g, '$1…');

// showCauses takes a chain, a note in its place, or neither to hide it.
export function showCauses(chain, note, actions) {
  $('causes').hidden = !chain && !note;
  const last = chain?.events.at(-1), ends = {
    more: last && link('Go further back', () => actions.explain(last)),
    outside: 'This came from outside the model.',
    start: last?.kind === 'step' ? 'No message led to this step. What an agent saw is not followed.' : `This was sent as ${last?.from} started.`,
  };
  render($('causes'),
    h('div.head', h('h2', 'Causes'), h('span.muted', 'each was sent by the next'), closer(() => actions.explain(null))),
    chain && h('ol.chain', {tabindex: 0}, chain.events.map(e => h('li',
      h('p', link(stamp(e), () => actions.seek(BigInt(e.time)), {title: 'Go to this moment'}), ' ', h('span.muted', e.kind), ' ',
        h('bdi', e.from), e.to && [' → ', h('bdi', e.to)]),
      h('code.name', {title: data(e)}, rounded(data(e)))))),
    h('p.note', note || ends[chain?.end]));
}
