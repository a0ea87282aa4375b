// Shows what a site serves to Google's crawler.
import { userAgent } from 'mumpsimus';

export default userAgent('Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)');
