// Replaces a word in every HTML page. Try it as sites/github.com.ts.
import { replace } from 'mumpsimus';

export default replace(/repositories/gi, 'suppositories', 'type:html');
