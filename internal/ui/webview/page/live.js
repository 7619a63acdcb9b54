// The view of a federation as it runs.

import {Loop, Refusal, ask} from './api.js';
import {$, h, setOptions} from './dom.js';
import {capital} from './format.js';
import {Headline} from './headline.js';
import {matchesOf, showThing} from './inspector.js';
import {Lanes} from './lanes.js';
import {MapView, partingTime} from './map.js';
import {showSeries} from './series.js';
import {hasViews, reveal, setConnection, setSubject, showBlank, showViews, fallbackTo} from './shell.js';
import {hue} from './theme.js';
import {Traffic} from './traffic.js';

const gone = 410;

let wanted = new URLSearchParams(location.search).get('federation') ?? '';
let current = false; // the last status was of a running federation
let whole = null; // the last status before any began to leave, and when it was taken
let ended = false, shown = '', selected = null, detail = null, map, headline, lanes, traffic;

const statuses = new Loop(loadStatus, 300), details = new Loop(loadDetail, 700);

export function showLive() {
  reveal('headline', 'time', 'traffic');
  map = new MapView({
    period: 200, onSelect, onBare: fallbackTo($('time')), onRefusal: () => '', question: () => current && {route: 'map', query: {federation: wanted}},
    empty: 'Nothing has a region or a place. Subscriptions, updates, objects and agents appear here once they do.',
  });
  $('federation').onchange = () => {
    wanted = $('federation').value;
    current = false;
    history.replaceState(null, '', `?${new URLSearchParams({federation: wanted})}`);
    showBlank('Loading…');
    statuses.poke();
  };
  statuses.poke();
  showSeries(500);
}

async function loadStatus() {
  const asked = wanted;
  let overview;
  try {
    overview = await ask('status', {federation: asked});
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return showRefusal(error);
  }
  if (asked !== wanted) return;
  const {federations, status} = overview, choices = [...new Set([...federations, overview.wanted].filter(Boolean))];
  [wanted, current, ended] = [overview.wanted, Boolean(status), false];
  setSubject(wanted);
  setOptions($('federation'), choices, wanted);
  $('subject').hidden = !($('federation').hidden = choices.length < 2);
  if (status) showStatus(status);
  else if (hasViews()) showEnd('The federation has ended. This is the last that was seen of it.');
  else showAbsence();
}

function showAbsence() {
  setConnection('Connected');
  showBlank(wanted ? `Waiting for “${wanted}”` : 'No federation is running',
    h('p', wanted ? 'It will appear here when its first member joins.' : 'One will appear here when its first member joins this server. To try it:'),
    !wanted && h('pre', 'go run ./examples/flock --server URL --nodes 2 --end 100000'));
}

function showEnd(text) {
  setConnection('Ended');
  if (!hasViews()) return showBlank('The run has ended');
  if (shown) showParts(whole.federation);
  shown = ''; // another run may take its name
  headline.end(text);
  showViews('', {stale: true});
}

function showRefusal(refusal) {
  current = false;
  if (refusal.status === gone || (ended && !refusal.status)) {
    ended = true;
    return showEnd('The run has ended. This is the last that was seen of it.');
  }
  const reason = refusal.status ? `${capital(refusal.message)}.` : refusal.message;
  setConnection('Disconnected', 'bad');
  if (hasViews()) showViews(`${reason} This is the last that was seen; the page keeps trying.`, {tone: 'bad', stale: true});
  else showBlank('Disconnected', h('p', `${reason} The page keeps trying.`));
}

function showStatus(federation) {
  federation.members.forEach(m => hue('member', m.name));
  setConnection('Live', 'good');
  showViews();
  if (shown !== federation.name) {
    [shown, headline, lanes, traffic, whole] = [federation.name, new Headline(), new Lanes(), new Traffic(), null];
    map.select(null);
    map.reset();
  }
  const answering = f => f.members.filter(m => m.state === 'running' || m.state === 'waiting').length;
  const parting = whole && answering(federation) < answering(whole.federation) && performance.now() - whole.taken < partingTime;
  if (!parting) whole = {federation, taken: performance.now()};
  showParts(federation);
}

function showParts(federation) {
  lanes.show({...federation, blockers: headline.show(federation)});
  traffic.show(federation);
}

const select = ref => map.select(ref && {kind: ref.kind, key: ref.key, member: ref.member ?? ''});

function onSelect(ref) {
  [selected, detail] = [ref, null];
  showThing(ref, null, {note: current ? 'Asking the members…' : 'The members can no longer be asked.', select});
  details.poke();
}

async function loadDetail() {
  const ref = selected;
  // An update is a thing of the past, so its first answer stands.
  if (!ref || !current || (detail && ref.kind === 'update')) return;
  let answer;
  try {
    answer = await ask('thing', {federation: wanted, ...ref});
  } catch (error) {
    if (error instanceof Refusal) return;
    throw error;
  }
  if (ref !== selected) return;
  if (answer.kind) detail = answer;
  map.highlight(ref, matchesOf(detail), detail?.radius);
  showThing(ref, detail, {select, note: answer.kind ? '' : answer.busy ? 'A member that may have it is busy.' : 'No member has it now.'});
}
