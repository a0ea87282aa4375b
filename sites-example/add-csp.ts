// Tries a Content-Security-Policy on a live site. The browser's console lists what it breaks.
import { responseHeaders } from 'mumpsimus';

export default responseHeaders({ 'Content-Security-Policy': "default-src 'self'; img-src *" });
