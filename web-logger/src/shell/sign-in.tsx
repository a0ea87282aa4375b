import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { signIn } from '../state/token.ts';
import { Notice } from '../ui/blocks.tsx';
import { Form, Input } from '../ui/form.tsx';
import { Brand } from './bars.tsx';

export function SignIn({ refused }: { refused: boolean }): VNode {
  const [wrong, setWrong] = useState(false);

  async function send(form: HTMLFormElement): Promise<void> {
    const offered = String(new FormData(form).get('token'));
    // What is pasted next must not join the hidden text of a wrong token.
    form.reset();
    setWrong(!(await signIn(offered)));
  }

  return (
    <main class="centered grow">
      <div class="welcome spaced">
        <Brand />
        <h2>This page needs its token</h2>
        {(refused || wrong) && (
          <Notice tone="failed">
            {wrong ? 'That token' : 'The token that this browser has'} is not the one of the Mumpsimus that is running.
          </Notice>
        )}
        <p>
          Traffic holds passwords and cookies, so it is shown only to you. Open the <b>Web logger</b> link that{' '}
          <code>mumpsimus</code> printed when it started. This browser then remembers it.
        </p>
        <p>
          The token is also in <code>~/.mumpsimus/logger.token</code>, or in the folder given as <code>--home</code>.
        </p>
        <Form class="row" send={send}>
          <Input
            label="Token or link"
            class="grow"
            name="token"
            type="password"
            placeholder="Paste the token or the link"
            required
          />
          <button type="submit" class="primary">
            Open
          </button>
        </Form>
      </div>
    </main>
  );
}
