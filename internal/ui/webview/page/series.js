// A model's totals and measures over time: one small chart for each.

import {Loop, Refusal, ask} from './api.js';
import {$, h, render} from './dom.js';
import {count, figure, plural, time} from './format.js';
import {hue, tint} from './theme.js';

const mostCharts = 24, width = 1000, height = 100;

let series = null, moment = null, pointed = null;

const number = x => x === null ? '–' : Number.isInteger(x) || Math.abs(x) >= 1e4 ? count(Math.round(x)) : figure(x, 4);
const when = x => series.columns[0] === 'cycle' ? `cycle ${count(x)}` : time(BigInt(Math.round(x * 1e9)), 3);

// showSeries asks for the series once or, with a period, for as long as there is one.
export function showSeries(period = 0) {
  let none = false;
  $('series-body').onpointermove = event => {
    const box = event.target.closest('svg')?.getBoundingClientRect();
    pointed = box ? (event.clientX - box.left) / box.width : null;
    draw();
  };
  $('series-body').onpointerleave = () => {
    pointed = null;
    draw();
  };
  new Loop(async () => {
    if (none) return;
    try {
      series = await ask('series', {}, JSON.parse);
      none = !series;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (period) return; // the view says why, and the last that was seen stays
      $('series').hidden = false;
      return render($('series-body'), h('p.note', `The series cannot be read: ${error.message}`));
    }
    draw();
  }, period).poke();
}

// markMoment has the charts show their values at a time, given the length of a cycle if any.
export function markMoment(at, cycle) {
  moment = Number(at) / Number(cycle ?? 1e9);
  draw();
}

function draw() {
  if (!series?.rows.length) return;
  const {columns, rows} = series, first = rows[0][0], span = rows.at(-1)[0] - first || 1;
  const wanted = pointed === null ? moment ?? Infinity : first + pointed * span;
  const row = rows.findLast(r => r[0] <= wanted) ?? rows[0], x = at => (width * (at - first) / span).toFixed(1);
  const shown = [...columns.keys()].slice(1).filter(i => !columns.includes(columns[i].replace(/\.count$/, '.mean')) || !columns[i].endsWith('.count'));
  $('series').hidden = false;
  render($('series-at'), `at ${when(row[0])}`);
  render($('series-body'), shown.slice(0, mostCharts).map(i => {
    const known = rows.filter(r => r[i] !== null), low = Math.min(...known.map(r => r[i])), high = Math.max(...known.map(r => r[i]));
    const y = value => (high > low ? height * (high - value) / (high - low) : height / 2).toFixed(1);
    const range = known.length ? `${number(low)} to ${number(high)}` : 'no values';
    return h('figure', {style: tint(hue('label', columns[i]))},
      h('figcaption', h('bdi.name', {title: columns[i]}, columns[i]), h('strong', number(row[i]))),
      h('svg', {viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': `${columns[i]}: ${range}`},
        h('polyline', {points: known.map(r => `${x(r[0])},${y(r[i])}`).join(' ')}), h('path', {d: `M${x(row[0])} 0V${height}`})),
      h('span.muted', range));
  }), shown.length > mostCharts && h('p.note', `And ${plural(shown.length - mostCharts, 'more column')}.`));
}
