// The sentence on who holds up time, and the figures beside it.

import {$, h, render} from './dom.js';
import {brief, bytes, count, forever, least, percent, time} from './format.js';
import {isLost, isOptimistic, isStalled} from './lanes.js';
import {savedShare, sum} from './traffic.js';

const readingTime = 2000;

export class Headline {
  #worded = -Infinity; #blockers = []; #news = '';

  // show returns the blockers that the sentence names. While all is well, the turn passes
  // from member to member faster than anyone can read, so a sentence stands for a while.
  show({summary, members, blockers, started}) {
    const stalled = members.filter(m => isLost(m) || (blockers.includes(m.name) && isStalled(m)));
    const stuck = members.some(m => m.blocked_by.length && m.still_seconds >= 1) && !blockers.length;
    const tone = !started ? 'warn' : stalled.length || stuck ? 'bad' : 'good', news = tone + stalled.map(m => m.name);
    if (tone !== 'good' || news !== this.#news || performance.now() - this.#worded > readingTime) {
      [this.#worded, this.#blockers] = [performance.now(), blockers];
      render($('summary'), summary);
    }
    if (news !== this.#news) render($('announcement'), summary);
    this.#news = news;
    $('headline').dataset.tone = tone;
    showFigures(members);
    return this.#blockers;
  }

  end(text) {
    $('headline').dataset.tone = '';
    render($('summary'), text);
    render($('announcement'), text);
  }
}

function showFigures(members) {
  const timed = members.filter(m => !isLost(m) && m.role !== 'observer' && m.role !== 'listener'), nodes = members.filter(m => m.engine);
  const slowest = timed.map(m => BigInt(m.engine?.gvt ?? m.time)).reduce(least, forever), saved = savedShare(members);
  const rate = nodes.length ? sum(nodes, m => m.rates.events) : sum(members, m => m.rates.delivered);
  render($('figures'), [
    ['Time', slowest === forever ? '–' : time(slowest, 3)], ['Members', count(members.length)], ['Events/s', brief(rate)],
    nodes.some(isOptimistic) ? ['Rollbacks/s', brief(sum(nodes, m => m.rates.rollbacks))]
      : saved && nodes.length < members.length ? ['Copies saved', percent(saved)] : ['Sent/s', bytes(sum(members, m => m.rates.bytes_sent))],
  ].map(([name, value]) => h('div', h('dt', name), h('dd', value))));
}
