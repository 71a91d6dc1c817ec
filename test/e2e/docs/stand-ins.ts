import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import express, { Router } from 'express'
import { onTestFinished } from 'vitest'
import { WebSocketServer } from 'ws'
import createShop from '../../../fixtures/demo/api/app.ts'
import { findProduct } from '../../../fixtures/demo/api/products.ts'
import { digestGuard } from '../../support/network/digest.ts'

/** Examples write this for an API that is up already. The tests point them at one on a free port. */
export const SHOWN_ORIGIN = 'http://localhost:3000'

const EMAIL = 'ada@example.test'
const ENV = {
  API_PASSWORD: 'correct horse',
  API_KEY: 'key-for-the-docs',
  CLIENT_SECRET: 's3cret-for-ci',
  AWS_ACCESS_KEY_ID: 'AKIDFORTHEDOCS',
  AWS_SECRET_ACCESS_KEY: 'aws-secret-for-the-docs',
}

/** The files that examples name without showing them. */
export const FILES = {
  '.env': Object.entries(ENV)
    .map(([name, value]) => `${name}=${value}\n`)
    .join(''),
  'prices.csv': 'sku,priceCents\nA7,1999\n',
}

/** The demo shop with one account in it, and the routes that it lacks. */
export default async function createApp(): Promise<Server> {
  const app = express().use(bodyRoutes(), authRoutes(), createShop())
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/accounts`, {
    method: 'POST',
    body: new URLSearchParams({ email: EMAIL, name: 'Ada', password: ENV.API_PASSWORD }),
  })
  server.close().closeAllConnections()
  return withChat(createServer(app))
}

function withChat(server: Server) {
  const verifyClient = ({ req }) => req.url === '/chat'
  new WebSocketServer({ server, verifyClient }).on('connection', (socket) =>
    socket.on('message', (data) => {
      if (String(data) === 'bye') socket.close(4000, 'See you')
      else socket.send(JSON.stringify({ heard: JSON.parse(String(data)).say }))
    }),
  )
  return server
}

/** The same, on loopback until the running test ends. Gives its origin. */
export async function listen() {
  const server = (await createApp()).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

export async function logIn(origin: string): Promise<string> {
  const body = new URLSearchParams({ email: EMAIL, password: ENV.API_PASSWORD })
  return (await (await fetch(`${origin}/login`, { method: 'POST', body })).json()).token
}

function bodyRoutes() {
  const raw = express.raw({ type: () => true })
  return Router()
    .get('/catalogue', (_, response) => response.redirect(301, '/products'))
    .all('/echo', raw, ({ method, query, headers, body = '' }, response) => {
      response.json({ method, query, headers, body: String(body) })
    })
    .post('/upload', raw, async (request, response) => {
      const headers = { 'Content-Type': request.get('content-type') ?? '' }
      const parts = [...(await new Response(request.body, { headers }).formData())].map(([name, part]) => [
        name,
        typeof part === 'string' ? part : { filename: part.name, type: part.type },
      ])
      response.json(Object.fromEntries(parts))
    })
    .post('/completions', (_, response) =>
      response.type('text/event-stream').end('data: {"text":"Hello"}\n\ndata: [DONE]\n\n'),
    )
    .post('/graphql', express.json(), ({ body }, response) => {
      response.json({ data: { product: { name: findProduct(body.variables.sku)?.name } } })
    })
}

function authRoutes() {
  const [token, grantingPath, ticket] = ['issued-token', '/cas/v1/tickets/TGT-1', 'ST-1']
  const digest = digestGuard({ login: EMAIL, password: ENV.API_PASSWORD }, (_, response) => response.end())
  return Router()
    .get('/camera', (request, response) => void digest(request, response))
    .post('/oauth/token', (request, response) => {
      if (request.get('authorization') !== `Basic ${btoa(`ci:${ENV.CLIENT_SECRET}`)}`)
        response.sendStatus(401)
      else response.json({ access_token: token, token_type: 'Bearer', expires_in: 3600 })
    })
    .post('/cas/v1/tickets', express.urlencoded(), ({ body }, response) => {
      if (body.username !== EMAIL || body.password !== ENV.API_PASSWORD) response.sendStatus(401)
      else response.location(grantingPath).sendStatus(201)
    })
    .post(grantingPath, (_, response) => response.send(ticket))
    .get('/reports', (request, response) => {
      const isAllowed =
        request.get('authorization') === `Bearer ${token}` ||
        request.get('x-api-key') === ENV.API_KEY ||
        request.query.ticket === ticket
      response.status(isAllowed ? 200 : 401).json({})
    })
}
