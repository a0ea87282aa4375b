// Makes every visit a first visit.
import { noCache } from 'mumpsimus';

export default noCache();
