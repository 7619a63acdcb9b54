import {ask} from './api.js';
import {h} from './dom.js';
import {setConnection, showBlank} from './shell.js';
import {startTheme} from './theme.js';

async function start() {
  let source;
  try {
    source = await ask('source');
  } catch (refusal) {
    setConnection('Disconnected', 'bad');
    showBlank('There is nothing to show', h('p', refusal.message));
    return setTimeout(start, 1000);
  }
  // Each view sets up its loops as it loads, so only one may.
  if (source.kind === 'live') (await import('./live.js')).showLive();
  else (await import('./recording.js')).showRecording(source);
}

startTheme();
start();
