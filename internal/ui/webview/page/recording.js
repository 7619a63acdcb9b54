// The view of a recorded run.

import {Loop, Refusal, ask} from './api.js';
import {$, facts, h, link, render} from './dom.js';
import {showCauses, showEvents} from './events.js';
import {capital, count, plural, state, time} from './format.js';
import {showThing} from './inspector.js';
import {MapView} from './map.js';
import {markMoment, showSeries} from './series.js';
import {reveal, setConnection, setSubject, showViews, fallbackTo} from './shell.js';
import {Transport} from './transport.js';

const notRecorded = 404;

let about, transport, map;
let followed = '', selected = null, explained = null, moment = null, listed = 0, retry;

const moments = new Loop(() => attempt(loadMoment));
const actions = {
  follow, explain, seek: t => transport.seek(t),
  more() {
    listed = 2 * Math.max(moment.before.length, moment.after.length);
    moments.poke();
  },
};

export function showRecording(source) {
  about = source;
  setSubject(about.run.model || about.run.federate);
  reveal('transport', 'events', 'entity', 'about');
  showAbout();
  showHealth();
  transport = new Transport(about, {onMove: refresh, neighbour});
  map = new MapView({
    onSelect, question: () => ({route: 'scene', query: {at: transport.at}}), onRefusal: refusal => refusal.status ? `${capital(refusal.message)}.` : '',
    onBare: fallbackTo($('events')), empty: 'Nothing has a region or a place at this moment.',
  });
  $('find').onsubmit = event => {
    event.preventDefault();
    follow($('entity-name').value.trim());
  };
  showSeries();
  refresh();
}

async function refresh() {
  markMoment(transport.at, about.cycle);
  listed = 0;
  await Promise.all([map.refresh(), moments.poke()]);
}

// showHealth says what is wrong with the recording, or with the page's server.
function showHealth(refusal) {
  const {finished, failure} = about.summary, lost = refusal && (!refusal.status || refusal.status === 410);
  setConnection(lost ? 'Disconnected' : 'Recording', lost ? 'bad' : '');
  if (lost) showViews('The page’s server does not answer. This is the last that was seen; the page keeps trying.', {tone: 'bad', stale: true});
  else if (refusal) showViews(`${capital(refusal.message)}. Other moments may still be read.`, {tone: 'bad'});
  else if (failure) showViews(`The run failed here: ${failure.split('\n')[0]}`, {tone: 'bad'});
  else if (!finished) showViews(`The run was stopped or crashed. The recording ends at its last complete checkpoint, ${time(about.end)}.`, {tone: 'warn'});
  else showViews();
  clearTimeout(retry);
  if (lost) retry = setTimeout(refresh, 1000);
}

async function attempt(job) {
  const slow = setTimeout(() => setConnection('Reading…', 'warn'), 400);
  try {
    await job();
    showHealth();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    showHealth(error);
  } finally {
    clearTimeout(slow);
  }
}

function examples() {
  if (about.kind === 'federate') return [about.run.federate];
  return about.kind === 'agents' ? [] : (about.run.groups ?? []).filter(g => g.count).flatMap(g => g.names ?? `${g.name}/0`).slice(0, 200);
}

function showAbout() {
  const {run, summary, kind} = about;
  render($('entity-title'), {agents: 'Agent', federate: 'Object'}[kind] ?? 'Entity');
  $('entity-name').placeholder = {agents: 'kind/number', federate: 'origin/name'}[kind] ?? 'name or number';
  render($('entity-names'), examples().map(value => h('option', {value})));
  render($('about'), h('div.head', h('h2', 'Recording'), h('span.muted.name', {title: about.dir}, about.dir)), facts([
    ['Federation', kind === 'federate' && run.federation],
    ['Span', `${time(about.start)} to ${time(about.end)}`],
    ['Cycle', about.cycle && time(about.cycle)],
    ['Events', count(summary.events)],
    ['Entities', kind === 'model' && count(summary.entities)],
    [kind === 'federate' ? 'Saves' : 'Checkpoints', count(summary.checkpoints)],
    ['Run', run.mode && `${run.mode}, on ${plural(run.nodes, 'node')}, with seed ${run.seed}`],
    ['Flags', Object.entries(run.flags ?? {}).length && h('code', Object.entries(run.flags).map(([name, value]) => `--${name}=${value}`).join(' '))],
    ['Digest', summary.digest && h('code', summary.digest)],
  ]));
}

async function loadMoment() {
  const at = transport.at, ref = selected;
  if (ref) {
    const detail = await ask('item', {at, ...ref});
    if (ref !== selected) return;
    // What has a state and events of its own is followed by name from here on.
    if (detail.kind && ref.kind !== 'update') setFollowed(detail.name);
    if (detail.kind === 'agent' || detail.kind === 'object') selected = null;
    if (detail.kind || ref.kind !== 'update') showThing(selected, detail.kind && detail, {note: detail.kind ? '' : 'It is not there at this moment.', select: () => map.select(null)});
  }
  const name = followed;
  let missing = '';
  try {
    moment = await ask('moment', {at, entity: name, count: listed});
  } catch (error) {
    if (error.status !== notRecorded) throw error;
    missing = `${capital(error.message)}.`;
    moment = await ask('moment', {at});
  }
  if (name !== followed) return;
  render($('events-of'), moment.entity ? `of ${moment.entity.name}` : 'of the whole run');
  showEvents(moment, explained?.id, actions);
  showEntity(moment.entity, missing);
  if (!selected) map.highlight(moment.entity?.key ? {kind: about.kind === 'agents' ? 'agent' : 'object', key: moment.entity.key} : null);
}

function showEntity(entity, missing) {
  const suggested = examples().slice(0, 6).map((name, i) => [i ? ', ' : ' Try ', link(name, () => follow(name))]);
  render($('entity-body'), !entity ? h('p.note', missing || ['Give a name, or pick one among the events or on the map, to see its state and its own events.', suggested]) : [
    entity.state && [h('h3', 'State at ', h('span.time', time(entity.state_at))), state(entity.state)],
    h('p.note', entity.note && `${entity.note} `, link('Show all events', () => follow(''))),
  ]);
}

function setFollowed(name) {
  if (name !== followed) $('entity-name').value = name;
  followed = name;
}

function follow(name) {
  selected = null;
  showThing(null, null, {});
  setFollowed(name);
  moments.poke();
}

function onSelect(ref) {
  if (!ref) return follow('');
  selected = ref;
  moments.poke();
}

async function neighbour(direction) {
  await moments.poke();
  if (!moment) return transport.at;
  if (direction > 0) return BigInt(moment.next);
  return BigInt(moment.before.at(-1)?.time ?? about.checkpoints.findLast(t => BigInt(t) < transport.at) ?? about.start);
}

async function explain(event) {
  explained = event;
  showEvents(moment, event?.id, actions);
  showCauses(null, event && 'Reading the log…', actions);
  if (!event) return;
  $('causes').scrollIntoView({block: 'nearest'});
  try {
    const chain = await ask('causes', {id: event.id});
    if (explained === event) showCauses(chain, '', actions);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (explained === event) showCauses(null, capital(error.message), actions);
  }
}
