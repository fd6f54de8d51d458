import { render } from 'preact';
import './style.css';

render(<p>The cluster is up. "mutexlab status" shows its nodes.</p>, document.body);
