import { render } from 'preact';
import { App } from './shell/app.tsx';
import { keepConnected } from './state/connection.ts';
import { keepAddress } from './state/link.ts';
import './styles/theme.css';
import './styles/controls.css';
import './styles/overlays.css';
import './styles/shell.css';
import './styles/list.css';
import './styles/detail.css';
import './styles/body.css';
import './styles/changes.css';
import './styles/workbench.css';
import './styles/sites.css';

keepConnected();
keepAddress();
render(<App />, document.getElementById('app') as HTMLElement);
