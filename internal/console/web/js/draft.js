// The draft of an app's policy. It lives in this tab, and outlasts a reload of the page.
import { get, post } from './api.js';

const drafts = new Map();

// Storage has a quota. A draft that did not fit is lost with the page, so ask first.
addEventListener('beforeunload', (event) => {
  if ([...drafts.values()].some((draft) => draft.changed && !draft.stored)) event.preventDefault();
});

export class Draft {
  problems = [];
  items = null;
  stored = true;

  // open returns the app's unsaved draft, or else a fresh one.
  static async open(app) {
    const source = await get('draft', { app });
    const draft = new Draft(app, source);
    const known = drafts.get(app);
    const earlier = known ? known.changed && known : JSON.parse(sessionStorage.getItem(draft.key));
    if (earlier && earlier.text !== source.text) {
      draft.version = earlier.version;
      draft.write(earlier.text);
    }
    drafts.set(app, draft);
    await draft.check();
    return draft;
  }

  constructor(app, source) {
    Object.assign(this, { app, source, text: source.text, version: source.version, key: `pep-console-draft:${app}` });
  }

  get changed() { return this.text !== this.source.text; }
  get stale() { return this.version !== this.source.version; }
  get errors() { return this.problems.filter((problem) => !problem.warning); }

  write(text) {
    this.text = text;
    sessionStorage.removeItem(this.key);
    try {
      if (this.changed) sessionStorage.setItem(this.key, JSON.stringify({ text, version: this.version }));
      this.stored = true;
    } catch {
      this.stored = false;
    }
  }

  forget() {
    sessionStorage.removeItem(this.key);
    drafts.delete(this.app);
  }

  send(what, more) {
    return post(`draft/${what}`, { app: this.app }, { text: this.text, version: this.version, ...more });
  }

  // check keeps one call under way at a time, since a large policy takes the server a moment.
  check() {
    this.checking ??= this.checkUntilCurrent().finally(() => { this.checking = null; });
    return this.checking;
  }

  async checkUntilCurrent() {
    for (;;) {
      const text = this.text;
      const answer = await this.send('check');
      if (text === this.text) return this.accept(answer);
    }
  }

  // accept takes the server's answer to a check or a change.
  accept({ text, problems, items }) {
    if (text !== undefined) this.write(text);
    Object.assign(this, { problems, items });
  }
}
