import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Detail } from '../../../src/logger/protocol.ts';
import { draftOf, setTyped } from '../control/typed.ts';
import { api } from '../state/api.ts';
import { Form, Input, Select, SubmitButton, useAttempt } from '../ui/form.tsx';

function base64Of(hex: string): string {
  const digits = hex.replace(/\s/g, '');
  if (!/^(?:[\da-f]{2})*$/i.test(digits)) throw new Error('Write each byte as two hex digits, such as 0a ff.');
  return btoa(digits.replace(/../g, (pair) => String.fromCharCode(Number.parseInt(pair, 16))));
}

/** Sends a message into a live WebSocket, or an event into an event stream. The text stays, to be sent again. */
export function SendMessage({ detail: { id, kind } }: { detail: Detail }): VNode {
  const { fault, attempt } = useAttempt();
  const [to, setTo] = useState('client');
  const [type, setType] = useState('text');
  const [event, setEvent] = useState('');
  const { body: text = '' } = draftOf(`message ${id}`);

  function send(): Promise<unknown> {
    const data = type === 'binary' ? base64Of(text) : text;
    const message = kind === 'websocket' ? { to, type, data } : { to, event: event || undefined, data };
    return api(`exchanges/${id}/messages`, { method: 'POST', body: JSON.stringify(message) });
  }

  return (
    <Form class="send-message spaced foot" send={() => attempt(send)}>
      {fault}
      <textarea
        class="mono"
        aria-label="Message"
        placeholder={type === 'binary' ? '0a ff …' : 'A message of your own'}
        rows={2}
        spellcheck={false}
        value={text}
        onInput={({ currentTarget }) => setTyped(`message ${id}`, { edit: { body: currentTarget.value } })}
      />
      <div class="row">
        {kind === 'websocket' ? (
          <>
            <Select
              label="Receiver"
              options={{ client: 'To the client', origin: 'To the origin' }}
              value={to}
              set={setTo}
            />
            <Select label="Type" options={{ text: 'Text', binary: 'Bytes, in hex' }} value={type} set={setType} />
          </>
        ) : (
          <Input label="Event name" placeholder="Event name, if any" value={event} set={setEvent} />
        )}
        <SubmitButton class="primary far">Send</SubmitButton>
      </div>
    </Form>
  );
}
