// Light and dark, and the colours of members and topics.

import {$} from './dom.js';

const hues = 10, themes = ['auto', 'light', 'dark'];
const given = {member: new Map(), label: new Map()};
let resolved = new Map();

// hue names the CSS colour of a member or a label, which it keeps while the page is open.
export function hue(family, name) {
  const known = given[family];
  if (!known.has(name)) known.set(name, known.size % hues);
  return `--hue-${known.get(name)}`;
}

export const tint = property => ({'--hue': `var(${property})`});

// colour is a custom property as the present theme has it, for the canvas.
export function colour(property) {
  if (!resolved.has(property)) {
    const probe = document.body.appendChild(document.createElement('i'));
    probe.style.color = `var(${property})`;
    resolved.set(property, getComputedStyle(probe).color);
    probe.remove();
  }
  return resolved.get(property);
}

function changed() {
  resolved = new Map();
  document.dispatchEvent(new Event('themechange'));
}

function choose(theme) {
  document.documentElement.dataset.theme = theme;
  $('theme').textContent = theme[0].toUpperCase() + theme.slice(1);
  $('theme').setAttribute('aria-label', `Theme: ${theme}`);
  $('theme').title = 'Change the theme';
  changed();
}

export function startTheme() {
  let theme = themes[0];
  try {
    theme = themes.find(t => t === localStorage.theme) ?? theme;
  } catch { /* storage is switched off */ }
  choose(theme);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', changed);
  $('theme').onclick = () => {
    choose(theme = themes[(themes.indexOf(theme) + 1) % themes.length]);
    try {
      localStorage.theme = theme;
    } catch { /* as above */ }
  };
}
