// The selected thing: what it is, and who receives it and why.

import {$, closer, facts, h, link, render} from './dom.js';
import {capital, count, figure, plural, region, state, time} from './format.js';
import {kinds} from './marks.js';

const mostVerdicts = 60;

// showThing shows a detail from the server, or says that it is awaited. select is given
// the thing to show next, or null.
export function showThing(ref, detail, {note, select}) {
  $('inspector').hidden = !ref;
  if (!ref) return;
  const title = capital(kinds[ref.kind][0].replace('recent ', ''));
  render($('inspector'),
    h('div.head', h('h2', title), h('span.name', detail?.name || detail?.member), closer(() => {
      select(null);
      $('canvas').focus({preventScroll: true});
    })),
    h('p.note', note),
    detail && [
      describe(detail),
      detail.state && [h('h3', {object: 'Attributes', update: 'Message'}[detail.kind] ?? 'State'), state(detail.state)],
      detail.verdicts && (detail.kind === 'agent' ? perceivers(detail, select) : receivers(detail, select)),
    ]);
}

const andMore = (listed, all) => all > listed.length ? ` and ${count(all - listed.length)} more` : '';

function describe(d) {
  const holder = d.on_node ? 'Node' : {subscription: 'Subscriber', object: 'Owner'}[d.kind] ?? 'Publisher', regions = d.regions ?? ['everywhere'];
  const sent = d.sent_to ?? [], traced = d.kind === 'update' && (d.member || d.on_node);
  return facts([
    [holder, d.member],
    [d.kind === 'agent' ? 'Kind' : 'Topic', d.topic],
    [d.kind === 'agent' ? 'Place' : 'Region', [regions.map(region), andMore(regions, d.region_count)]],
    ['Perceives', d.radius && `up to ${figure(d.radius, 6)} away`],
    [d.kind === 'update' ? 'Sent at' : 'As of', d.kind !== 'subscription' && time(d.time)],
    ['Sent to', traced && (sent.join(', ') + andMore(sent, d.sent_count) || 'nobody')],
  ]);
}

const row = (yes, member, ...why) => h(`li.${yes ? 'yes' : ''}`,
  h('span.mark', {role: 'img', 'aria-label': yes ? 'yes' : 'no'}, yes ? '✓' : '–'), h('span.name', {title: member}, member), h('div.why', why));

function list(verdicts, explain) {
  const order = ['matches', 'misses', undefined, '', 'topic'], rank = v => order.includes(v.outcome) ? order.indexOf(v.outcome) : order.length;
  const sorted = verdicts.toSorted((a, b) => rank(a) - rank(b)), more = sorted.length - mostVerdicts;
  return [
    h('ul.verdicts', sorted.slice(0, mostVerdicts).map(v => row(v.outcome === 'matches', v.member, v.outcome ? explain(v) : 'Has not answered.'))),
    more > 0 && h('p.note', `And ${plural(more, 'more member')}.`),
  ];
}

function perceivers({verdicts}, select) {
  const asked = verdicts.filter(v => !['apart', 'nothing', 'deaf', 'topic'].includes(v.outcome)), total = asked.reduce((sum, v) => sum + v.count, 0);
  const entry = m => h('li', link(m.name, () => select(m)), h('span.muted', `${figure(m.distance)} away, sees ${figure(m.radius)}`));
  return [
    h('h3', `Perceived by ${plural(total, 'agent')}`),
    asked.length ? list(asked, v => [h('ul', v.matches?.map(entry)), h('p.muted', andMore(v.matches ?? [], v.count))])
      : h('p.note', 'No agent that acts has it within its radius.'),
  ];
}

function receivers(detail, select) {
  const inward = detail.kind === 'subscription', others = detail.verdicts.filter(v => v.outcome !== 'own');
  const matched = others.filter(v => v.outcome === 'matches').length, members = `${matched} of ${plural(others.length, detail.on_node ? 'member' : 'other member')}`;
  const reasons = inward ? {
    matches: v => [v.count > 1 && h('p', `${count(v.count)} things match, such as:`), matching(v.matches[0], v, select)],
    topic: v => ['Wrong topic: it publishes ', topics(v), '.'],
    nothing: () => 'It has published nothing just now.',
    mute: () => 'It never publishes.',
    apart: () => 'Federates reach a model only by its imports.',
  } : {
    matches: v => [v.matches.map(m => matching(m, v, select)), h('p.muted', andMore(v.matches, v.count))],
    topic: v => ['Wrong topic: it subscribes to ', topics(v), '.'],
    nothing: () => 'It has no subscription.',
    deaf: () => 'It never receives.',
    apart: () => 'It runs agents, and receives nothing else.',
  };
  return [
    h('h3', inward ? `Hears from ${members}` : `${detail.kind === 'update' ? 'Would now reach' : 'Reaches'} ${members}`),
    list(others, v => v.outcome === 'misses' ? missing(v.nearest, v, select) : reasons[v.outcome]?.(v)),
  ];
}

const topics = v => v.topics.map((topic, i) => [i > 0 && ', ', h('strong', topic)]);

function matching(m, {member}, select) {
  const what = m.kind === 'subscription' ? 'subscribes to' : `${m.kind} on`;
  return h('p', m.name ? `${m.name}${m.kind === 'subscription' ? '' : ':'} ${what} ` : `${capital(what)} `, link(m.topic, () => select({kind: m.kind, key: m.key, member})), region(m.region));
}

function missing(m, {member}, select) {
  const gap = g => g.by ? [' by ', h('strong', `${figure(g.by)} in ${g.dimension}`)] : [' in ', h('strong', g.dimension), ', where it only touches'];
  const nearest = link(m.name || `nearest ${m.kind === 'subscription' ? 'region' : m.kind}`, () => select({kind: m.kind, key: m.key, member}));
  return h('p', m.name ? 'The nearest, ' : 'Its ', nearest, m.name && ',',
    m.gaps?.length ? [' misses', m.gaps.map((g, i) => [i > 0 && ' and', gap(g)]), '.'] : ' shares no dimension with it.', region(m.region));
}

// matchesOf returns the things that a detail's verdicts name, for the map to point out.
export const matchesOf = detail => (detail?.verdicts ?? []).slice(0, mostVerdicts).flatMap(v => (v.matches ?? []).map(m => ({...m, member: v.member})));
