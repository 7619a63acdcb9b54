import {ask} from './api.js';
import {h} from './dom.js';
import {showLive} from './live.js';
import {showRecording} from './recording.js';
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
  if (source.kind === 'live') showLive();
  else showRecording(source);
}

startTheme();
start();
