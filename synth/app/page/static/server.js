// Calls to the local server, each of which answers with a line of JSON for each event.

const text = "The server does not answer. Start `synth-coupler --serve` again; your spec is kept in this browser.";
export const GONE = { faults: [{ text }], crashed: true };

/** An answer that ends a call. Its `faults` are messages to show. */
export class Refused extends Error {
  constructor({ faults, crashed = false }) {
    super(faults[0].text);
    Object.assign(this, { faults, crashed });
  }
}

/** Yield a call's events as they come. Aborting the signal cancels the server's work. Throws Refused. */
export async function* events(name, body, signal) {
  try {
    const answer = await fetch(name, { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body), signal });
    const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk; !(chunk = await reader.read()).done; ) {
      const lines = chunk.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop();
      for (const event of lines.map((line) => JSON.parse(line))) {
        signal?.throwIfAborted();
        if (event.faults && !event.document) throw new Refused(event);
        yield event;
      }
    }
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof TypeError ? new Refused(GONE) : error;
  }
}

/** Return the one event of a call. */
export async function ask(name, body, signal) {
  let last;
  for await (last of events(name, body, signal));
  signal?.throwIfAborted();
  if (!last) throw new Refused(GONE);
  return last;
}

/** Hand a file to the server. Of a KiCad board only the head is sent, which has its stack-up. */
export async function upload(file, limits) {
  const sent = /\.kicad_pcb$/i.test(file.name) ? file.slice(0, limits.board) : file;
  if (sent.size > limits.upload) {
    const text = `${file.name}: is larger than ${limits.upload / 2 ** 20} MiB, which is the page's limit.`;
    throw new Refused({ faults: [{ text }] });
  }
  const { id } = await ask("upload", sent);
  return { id, name: file.name.replace(/[/\\:\x00-\x1f]/g, "-").slice(-200), ports: "" };
}
