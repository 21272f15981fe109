// Start-up, the frame around every page, and moving between pages.
import { current, link } from './address.js';
import { get, post, session } from './api.js';
import { decisions } from './decisions.js';
import { button, capital, failure, fill, h, select } from './dom.js';
import { edit } from './edit.js';
import { evaluate } from './evaluate.js';
import { overview } from './overview.js';
import { sharing } from './sharing.js';
import { brand, finishSignIn, signInPage } from './signin.js';

// A page gets {app, user, signal} and returns {element, update}; update(params)
// is called at once, and again whenever only the selection changes.
const pages = { overview, evaluate, decisions, edit, sharing };

let user = null;
let shown = null;

async function start(problem) {
  shown?.leave.abort();
  shown = user = null;
  try {
    await finishSignIn();
    if (session.key) user = await get('session');
  } catch (error) {
    problem = error;
  }
  if (user) await navigate();
  else await signInPage(problem, () => start());
}

async function navigate() {
  const { page, params } = current();
  const name = Object.hasOwn(pages, page) ? page : 'overview';
  const app = user.apps.find((candidate) => candidate.name === params.app) ?? user.apps[0];
  if (shown?.name === name && shown.app === app && shown.update) {
    shown.update(params);
    return;
  }
  const moved = Boolean(shown);
  shown?.leave.abort();
  const visit = shown = { name, app, leave: new AbortController() };
  const main = h('main', h('p.empty', 'Loading…'));
  document.title = `${capital(name)} · pep-proxy`;
  fill(document.body, frame(name, app), main);
  try {
    const view = await pages[name]({ app, user, signal: visit.leave.signal });
    if (visit.leave.signal.aborted) return;
    fill(main, view.element);
    if (moved) main.querySelector('h1').focus();
    visit.update = view.update;
    view.update(current().params);
  } catch (error) {
    fill(main, failure(error));
  }
}

function frame(page, app) {
  const chooseApp = (event) => { location.hash = link(page, { app: event.target.value }); };
  return h('header.top', h('',
    button('skip', 'Skip to the content', () => document.querySelector('h1').focus()),
    brand(),
    h('nav', { 'aria-label': 'Pages' }, Object.keys(pages).map((name) =>
      h('a', { href: link(name), 'aria-current': name === page && 'page' }, capital(name)))),
    user.apps.length > 1 && select({ 'aria-label': 'App', onchange: chooseApp }, user.apps.map((a) => a.name), app.name),
    h('span.quiet.wide-only', user.name),
    button('bare', 'Sign out', signOut)));
}

async function signOut() {
  await post('sign-out').catch(() => {}); // the key is forgotten here either way
  session.end();
  sessionStorage.clear();
  location.reload();
}

addEventListener('hashchange', () => (user && !location.hash.startsWith('#token=') ? navigate() : start()));
addEventListener('signedout', () => user && start(new Error('Your session has ended. Sign in again.')));
addEventListener('keydown', (event) => {
  const search = document.querySelector('input[type=search]');
  if (event.key === '/' && search && !event.target.closest('input, textarea, select')) {
    event.preventDefault();
    search.select();
  }
});
start();
