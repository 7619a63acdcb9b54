// Asking the server.

const token = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

// parse reads JSON, and keeps as text the whole numbers that a double would round.
export const parse = text => JSON.parse(text.replace(token, found => /^-?\d{16,}$/.test(found) ? `"${found}"` : found));

// A Refusal has the HTTP status, which is 0 if the server did not answer.
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

const otherSource = 409, badGateway = [502, 504];

export async function ask(name, query = {}, read = parse) {
  let response, text;
  try {
    response = await fetch(`api/${name}?${new URLSearchParams(query)}`, {signal: AbortSignal.timeout(55_000)});
    text = await response.text();
  } catch {
    throw new Refusal(0, 'The page’s server does not answer.');
  }
  if (response.ok) return read(text);
  if (badGateway.includes(response.status)) throw new Refusal(0, 'The page’s server does not answer.');
  if (response.status === otherSource) location.reload();
  throw new Refusal(response.status, text.startsWith('{') ? JSON.parse(text).error : text);
}

// A Loop runs a job, one at a time: when it is poked, and again after a period, if it has
// one. While the page is hidden it asks for nothing.
export class Loop {
  #job; #period; #timer; #running = null; #again = false;

  constructor(job, period = 0) {
    this.#job = job;
    this.#period = period;
    document.addEventListener('visibilitychange', () => this.poke());
  }

  // poke resolves once a run that began after it has ended.
  poke() {
    this.#again = true;
    return this.#running ??= this.#run();
  }

  async #run() {
    clearTimeout(this.#timer);
    await null; // so that pokes of one moment share a run
    try {
      while (this.#again && !document.hidden) {
        this.#again = false;
        await this.#job();
      }
    } finally {
      this.#running = null;
      if (this.#period && !document.hidden) this.#timer = setTimeout(() => this.poke(), this.#period);
    }
  }
}
