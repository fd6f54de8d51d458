import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { Authorizer } from '../../dist/coordinator/web/server/auth.js';
import { Dashboard } from '../../dist/coordinator/web/server/server.js';
import { eventually, live } from '../support/live.ts';

async function ask(address, path, headers = {}, body = undefined) {
  const sent = request(new URL(path, address), { method: body === undefined ? 'GET' : 'POST', headers }).end(body);
  const [response] = await once(sent, 'response');
  return [response.statusCode, await text(response)];
}

function feedOf(address, options = {}) {
  const socket = new WebSocket(address.replace('http', 'ws').replace('/?', '/api/feed?'), options);
  onTestFinished(() => socket.terminate());
  return socket;
}

test.each([
  ['127.0.0.1', '127.0.0.1:8000', undefined, true],
  ['127.0.0.1', 'localhost:9', 'http://localhost:9', true],
  ['127.0.0.1', '[::1]:8000', 'http://[::1]:8000', true],
  ['127.0.0.1', '127.0.0.1.example:8000', undefined, false],
  ['127.0.0.1', '192.0.2.1:8000', undefined, false],
  ['127.0.0.1', undefined, undefined, false],
  ['127.0.0.1', '127.0.0.1:8000', 'http://127.0.0.1:8001', false],
  ['127.0.0.1', '127.0.0.1:8000', 'null', false],
  ['0.0.0.0', '127.0.0.1:32768', 'http://127.0.0.1:32768', true],
  ['0.0.0.0', '192.0.2.1:7070', undefined, true],
  ['0.0.0.0', 'other.example:7070', 'http://other.example:7070', false],
  ['lab.example', 'LAB.example', 'http://lab.example', true],
])('listening on %s, Host %s with Origin %s is let in: %s', (listening, host, origin, isLetIn) => {
  expect(new Authorizer('token', listening).checkSource({ headers: { host, origin } }) === null).toBe(isLetIn);
});

test('the health check fails until the cluster is up, and a port in use is named', async () => {
  const dashboard = await Dashboard.listen('127.0.0.1', 0);
  onTestFinished(() => dashboard.close());
  expect(await ask(dashboard.address, '/healthz')).toEqual([503, 'the cluster is still starting']);
  await expect(Dashboard.listen('127.0.0.1', Number(new URL(dashboard.address).port))).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(/the port is taken.*--port/),
  });
});

test('the API and the socket need the token, and refuse what is not an action', async () => {
  const { address, result } = await live({ nodes: 1 });
  const token = new URL(address).searchParams.get('token');
  const Authorization = `Bearer ${token}`;
  const crash = JSON.stringify({ kind: 'fault', spec: 'crash node=n0' });
  expect(await ask(address, '/healthz')).toEqual([200, 'ok']);
  expect((await ask(address, '/'))[1]).not.toContain(token);
  for (const [path, headers, body, status] of [
    ['/api/status', { Authorization }, undefined, 200],
    ['/api/status', {}, undefined, 401],
    ['/api/scenario', {}, undefined, 401],
    ['/api/act', { Authorization: 'Bearer wrong' }, crash, 401],
    ['/api/act', { Authorization, Origin: 'http://other.example' }, crash, 403],
    ['/api/act', { Authorization, Host: 'other.example' }, crash, 403],
    ['/api/act', { Authorization }, '{', 400],
    ['/api/act', { Authorization }, '{"kind":"slow","ms":1e9}', 400],
    ['/api/act', { Authorization }, crash + ' '.repeat(100_000), 400],
  ]) {
    expect([path, headers, (await ask(address, path, headers, body))[0]]).toEqual([path, headers, status]);
  }
  expect((await result()).faults).toEqual([]);
  expect((await once(feedOf(`${address}x`), 'error'))[0].message).toContain('401');
  expect((await once(feedOf(address, { origin: 'http://other.example' }), 'error'))[0].message).toContain('403');
});

test('a page that does not answer is sent nothing more, and later catches up from a bounded past', async () => {
  const { address, result } = await live({ nodes: 1, hold: '2ms' }, { automatic: true, limits: { recentEvents: 50 } });
  const [socket, frames] = [feedOf(address), []];
  socket.on('message', (data) => frames.push(JSON.parse(data)));
  await once(socket, 'message');
  await eventually(async () => (await result()).entries).toBeGreaterThan(frames[0].state.result.entries + 200);
  expect(frames).toHaveLength(1);
  socket.send('0');
  await once(socket, 'message');
  expect(frames[1].events).toHaveLength(50);
  expect(frames[1].opening).not.toBeNull();
});
