// Runs the production site with your own build of its bundle: /assets/app.js comes from ./build/app.js.
import { dropIntegrity, mapLocal, when } from 'mumpsimus';

export default [when('path:/assets/', mapLocal('./build')), dropIntegrity()];
