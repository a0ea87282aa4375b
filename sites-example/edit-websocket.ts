// In a chat, keeps "is typing" signals to yourself, and rewrites what the others say.
import { messages } from 'mumpsimus';

export default messages(({ from, data }) => {
  if (typeof data !== 'string') return;
  if (from === 'origin') return data.replaceAll('cat', 'tiger');
  if (data.includes('"typing"')) return null;
});
