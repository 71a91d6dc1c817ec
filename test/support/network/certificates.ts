import { generateKeyPairSync, randomBytes } from 'node:crypto'
import { createServer, type ServerOptions } from 'node:https'
import forge from 'node-forge'
import { start } from './sockets.ts'

const DAY = 86_400_000

function newKey() {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  return privateKey.export({ type: 'pkcs1', format: 'pem' }).toString()
}

function certify(name: string, key: string, extensions: object[], signer?, days = 1) {
  const own = forge.pki.privateKeyFromPem(key)
  const certificate = forge.pki.createCertificate()
  certificate.publicKey = forge.pki.setRsaPublicKey(own.n, own.e)
  certificate.serialNumber = `01${randomBytes(8).toString('hex')}`
  certificate.validity.notBefore = new Date(Date.now() - 2 * DAY)
  certificate.validity.notAfter = new Date(Date.now() + days * DAY)
  certificate.setSubject([{ name: 'commonName', value: name }])
  certificate.setIssuer([{ name: 'commonName', value: signer?.name ?? name }])
  certificate.setExtensions(extensions)
  certificate.sign(forge.pki.privateKeyFromPem(signer?.key ?? key), forge.md.sha256.create())
  return { name, key, cert: forge.pki.certificateToPem(certificate) }
}

export const authority = certify('Test CA', newKey(), [{ name: 'basicConstraints', cA: true }])
const leafKey = newKey()

/** A certificate from the authority, for a host name or an IPv4 address. Negative `days` make an expired one. */
export function issue(name: string, days?: number) {
  const altNames = [/^[\d.]+$/.test(name) ? { type: 7, ip: name } : { type: 2, value: name }]
  const { key, cert } = certify(name, leafKey, [{ name: 'subjectAltName', altNames }], authority, days)
  return { key, cert }
}

/** Answers with what it knows of the caller, and with a token. */
export async function serveTls(options: ServerOptions) {
  const server = createServer(options, ({ socket, headers }, response) => {
    const client = socket.getPeerCertificate().subject?.CN ?? null
    const answer = { client, sni: socket.servername, headers, access_token: 'over-tls' }
    response.setHeader('Content-Type', 'application/json').end(JSON.stringify(answer))
  })
  const port = await start(server)
  return { port, url: `https://127.0.0.1:${port}` }
}
