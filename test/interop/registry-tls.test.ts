import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { backendsOf, failure, folderOf, registryFor } from '../schema-backends/support.js'

function selfSigned() {
  const cwd = folderOf({})
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key.pem -out cert.pem -subj /CN=registry'
  execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { cwd, stdio: 'pipe' })
  return { key: readFileSync(join(cwd, 'key.pem')), cert: readFileSync(join(cwd, 'cert.pem')) }
}

const ping = ({ url }, ssl) => backendsOf({}, { registryUrl: url, registry: { ssl, retries: 0 } }).registry.ping()

test('trusts a registry over TLS only with its authority', async () => {
  const server = selfSigned()
  const registry = await registryFor({ ssl: server })
  await ping(registry, { ca: server.cert })
  expect(await failure(() => ping(registry, undefined))).toMatchObject({
    code: 'REGISTRY_UNAVAILABLE',
    message: expect.stringContaining('schemas.registry.ssl'),
  })
  expect(registry.requests).toHaveLength(1)
})

test('shows a client certificate to a registry that asks for one', async () => {
  const [server, client] = [selfSigned(), selfSigned()]
  const registry = await registryFor({ ssl: { ...server, ca: client.cert, requestCert: true } })
  await ping(registry, async () => ({ ...client, ca: server.cert }))
  expect(await failure(() => ping(registry, { ca: server.cert }))).toMatchObject({ code: 'REGISTRY_UNAVAILABLE' })
  expect(registry.requests).toHaveLength(1)
})
