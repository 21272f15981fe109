// Signing in: with the admin token, typed or in a link, or at the provider.
import { get, post, session } from './api.js';
import { action, failure, field, fill, h } from './dom.js';

const pendingKey = 'pep-console-sign-in';

export const brand = () => h('span.brand', h('img', { src: 'icon.svg', alt: '', width: 24, height: 24 }), 'pep-proxy');

async function signIn(proof) {
  session.start((await post('sign-in', {}, proof)).key);
}

// finishSignIn trades what the address carries for a session, and wipes it from the address.
export async function finishSignIn() {
  if (location.hash.startsWith('#token=')) {
    const token = location.hash.slice('#token='.length);
    history.replaceState(null, '', location.pathname);
    await signIn({ token: decodeURIComponent(token) });
    return;
  }
  const answer = new URLSearchParams(location.search);
  if (!answer.has('state')) return;
  const pending = JSON.parse(sessionStorage.getItem(pendingKey));
  sessionStorage.removeItem(pendingKey);
  history.replaceState(null, '', location.pathname + (pending?.hash ?? ''));
  if (answer.get('state') !== pending?.state) throw new Error('This sign-in was not started in this tab. Try again.');
  if (answer.has('error')) throw new Error(`The provider refused the sign-in: ${answer.get('error')}`);
  await signIn({ code: answer.get('code'), verifier: pending.verifier });
}

async function goToProvider() {
  const { url, state, verifier } = await post('sign-in/start');
  sessionStorage.setItem(pendingKey, JSON.stringify({ state, verifier, hash: location.hash }));
  location.assign(url);
}

export async function signInPage(problem, done) {
  const errors = h('', problem && failure(problem));
  const ways = await get('sign-in').catch((error) => fill(errors, failure(error)) && {});
  const token = h('input', { type: 'password', name: 'token', required: true, autocomplete: 'current-password' });
  const submit = action(errors, async () => {
    await signIn({ token: token.value.trim() });
    done();
  });
  document.title = 'Sign in · pep-proxy';
  fill(document.body, h('main.sign-in.stack', brand(), h('.card.stack',
    h('h1', 'Sign in to the console'),
    errors,
    ways.provider && h('button.primary', { onclick: action(errors, goToProvider) }, 'Sign in with your account'),
    ways.token && h('form.stack', { onsubmit: submit },
      field('Admin token', token, 'The value of admin.console.token in the configuration.'),
      h(ways.provider ? 'button' : 'button.primary', 'Sign in')))));
  document.querySelector('input, button')?.focus();
}
