import type { IncomingMessage } from 'node:http'
import { Refusal } from './refusal.js'

const MOST_BYTES = 65_536

/** Only JSON is taken, which no form can send, and no script of another site without the server's leave. */
export async function readJson(request: IncomingMessage & { body?: unknown }): Promise<unknown> {
  const { 'content-type': type = '', 'content-length': length } = request.headers
  if (!/^application\/json\s*(;|$)/i.test(type)) throw new Refusal(415, 'Send application/json.')
  if (Number(length) > MOST_BYTES) throw tooLarge()
  // The app's own body parser may have come first.
  const body = request.readableEnded ? request.body : await readBytes(request)
  if (typeof body !== 'string' && !Buffer.isBuffer(body)) return body
  try {
    return JSON.parse(body.toString())
  } catch {
    throw new Refusal(400, 'The body is not JSON.')
  }
}

function readBytes(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = []
    let size = 0
    request.on('data', (chunk: Buffer) => {
      size += chunk.length
      if (size > MOST_BYTES) reject(tooLarge())
      else chunks.push(chunk)
    })
    request.on('end', () => resolve(Buffer.concat(chunks)))
    request.on('error', () => reject(new Refusal(400, 'The body was cut short.')))
  })
}

function tooLarge(): Refusal {
  return new Refusal(413, `The body is over ${MOST_BYTES} bytes.`, { connection: 'close' })
}
