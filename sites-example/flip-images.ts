// Turns every picture upside down. It needs ImageMagick, whose `convert` reads stdin and writes stdout.
import { pipeBody } from 'mumpsimus';

// Naming the format keeps ImageMagick from running whichever of its readers the bytes ask for.
export default ['png', 'jpeg', 'gif', 'webp'].map((format) =>
  pipeBody(`convert ${format}:- -flip ${format}:-`, `type:image/${format}`),
);
