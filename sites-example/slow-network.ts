// A poor mobile connection: 400 ms before each request, and 50 kB a second for each response.
import { delay, throttle } from 'mumpsimus';

export default [delay(400), throttle(50_000)];
