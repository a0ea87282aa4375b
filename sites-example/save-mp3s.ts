// Keeps each MP3 that a player streams, in a folder beside this file.
import { save } from 'mumpsimus';

export default save('./mp3s', 'type:audio/mpeg or type:audio/mp3');
