// Numbers, times and states, for people. Logical times are BigInt nanoseconds.

import {parse} from './api.js';
import {facts, h} from './dom.js';

export const forever = 2n ** 63n - 1n;
const units = {ns: 1n, us: 1000n, µs: 1000n, ms: 10n ** 6n, s: 10n ** 9n, m: 60n * 10n ** 9n, h: 3600n * 10n ** 9n};

export const least = (a, b) => a < b ? a : b;
export const greatest = (a, b) => a > b ? a : b;

// share is how far t is from lo to hi, between 0 and 1.
export const share = (t, lo, hi) => hi > lo ? Math.min(1, Math.max(0, Number(t - lo) / Number(hi - lo))) : 1;

function decimal(count, unit, places) {
  const fraction = String(unit + count % unit).slice(1, 1 + places).replace(/0+$/, '');
  return count / unit + (fraction && `.${fraction}`);
}

// time writes one as Go and the commands do, to so many places.
export function time(value, places = 9) {
  const t = BigInt(value);
  if (t === forever) return 'forever';
  if (t < 0n) return `-${time(-t, places)}`;
  if (t === 0n) return '0s';
  if (t < units.s) {
    const unit = t < units.us ? 'ns' : t < units.ms ? 'µs' : 'ms';
    return decimal(t, units[unit], places) + unit;
  }
  const hours = t >= units.h ? `${t / units.h}h` : '', minutes = t >= units.m ? `${t % units.h / units.m}m` : '';
  return `${hours}${minutes}${decimal(t % units.m, units.s, places)}s`;
}

// parseTime reads what time writes, or a bare number of seconds. It returns null for other text.
export function parseTime(text) {
  const match = /^(-?)((?:\d+(?:\.\d+)?(?:ns|us|µs|ms|s|m|h|$))+)$/.exec(text.replace(/\s/g, ''));
  if (!match) return null;
  let total = 0n;
  for (const [, whole, fraction = '', unit] of match[2].matchAll(/(\d+)(?:\.(\d+))?([a-zµ]*)/g)) {
    total += BigInt(whole + fraction) * units[unit || 's'] / 10n ** BigInt(fraction.length);
  }
  return match[1] ? -total : total;
}

const grouped = new Intl.NumberFormat('en'), compact = new Intl.NumberFormat('en', {notation: 'compact', maximumSignificantDigits: 3});

export const count = n => grouped.format(n);
export const plural = (n, one, many = `${one}s`) => `${count(n)} ${n === 1 ? one : many}`;
export const brief = n => compact.format(n >= 1 ? Math.round(n) : Math.round(10 * n) / 10);
export const figure = (x, digits = 3) => String(Number(x.toPrecision(digits)));
export const percent = x => `${x > 0.99 && x < 1 ? Math.floor(1000 * x) / 10 : Math.round(100 * x)}%`;
export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);

export function bytes(n) {
  const scale = Math.min(4, Math.max(0, Math.floor(Math.log10(n * 1.0005) / 3)));
  return `${figure(Math.round(n) / 1000 ** scale)} ${['B', 'kB', 'MB', 'GB', 'TB'][scale]}`;
}

// region shortens the bounds of one, such as "x=0.30000000000000004:1", to what can be read.
export const region = text => h('code', {title: text},
  text.replace(/(?<=[=:])-?\d+\.\d{8,}(?=[:,]|$)/g, bound => figure(Number(bound), Math.max(8, bound.indexOf('.') + 4))).replaceAll(',', ', '));

const mostFields = 200;

function* fields(value, path) {
  const nested = value && typeof value === 'object';
  if (!nested || Object.keys(value).length === 0 || (Array.isArray(value) && value.every(v => typeof v !== 'object'))) {
    yield [path || 'value', !nested ? String(value) || '""' : Array.isArray(value) ? `[${value.join(', ')}]` : '{}'];
    return;
  }
  for (const [key, inner] of Object.entries(value)) yield* fields(inner, Array.isArray(value) ? `${path}[${key}]` : path ? `${path}.${key}` : key);
}

// state lists the fields of a JSON value by their paths.
export function state(json) {
  const all = [...fields(parse(json), '')], more = all.length - mostFields;
  return [facts(all.slice(0, mostFields).map(([path, text]) => [path, h('code', text)])), more > 0 && h('p.note', `And ${plural(more, 'more field')}.`)];
}

// payload is an event's data on one line. A federate's is a JSON string.
export const payload = json => json?.startsWith('"') ? JSON.parse(json) : json ?? '';
