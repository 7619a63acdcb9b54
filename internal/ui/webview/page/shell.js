// What surrounds the views: the header, and the states in which there is nothing to show.

import {$, h, render} from './dom.js';

export function setSubject(name) {
  render($('subject'), name);
  document.title = name ? `${name} · warpbus` : 'warpbus';
}

export function setConnection(text, tone = '') {
  render($('connection'), text);
  $('connection').dataset.tone = tone;
}

export function showBlank(title, ...explanation) {
  render($('blank'), h('h2', title), explanation);
  $('blank').hidden = false;
  $('views').hidden = $('notice').hidden = true;
}

// showViews shows them, under a notice if there is one. A stale view is no longer current.
export function showViews(notice = '', {tone = '', stale = false} = {}) {
  render($('notice'), notice);
  $('notice').dataset.tone = tone;
  $('notice').hidden = !notice;
  $('blank').hidden = true;
  $('views').hidden = false;
  $('views').classList.toggle('stale', stale);
}

// fallbackTo returns what gives the map's place to a view while there is no map.
export function fallbackTo(view) {
  const neighbour = view.previousElementSibling;
  return bare => {
    if (bare === (view.parentNode === $('wide'))) return;
    if (bare) $('wide').prepend(view);
    else neighbour.after(view);
  };
}

export const hasViews = () => !$('views').hidden;

export const reveal = (...ids) => ids.forEach(id => $(id).hidden = false);
