import { UniqueNames } from '../../core/collections.ts'
import { type Json, type JsonObject, memberOf, type Path } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import { TEMPLATE_SUFFIX } from '../../script/keys.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import { literal, normalize, variableName, wordsOf } from './names.ts'
import { isEmail, isPassword } from './scalars.ts'
import type { Schema } from './schema.ts'
import { readableNames, requestBodyOf, responseSchema, toJsonPath } from './signature.ts'
import { attempt, SkipError, type Step, titleOf } from './step.ts'
import type { Property } from './values.ts'

const TOKEN_PLACEHOLDER = '{token}'

/** Adds credentials to the steps of one script. */
export class Authentication {
  readonly #signIn: SignIn | undefined
  readonly #addStep: (operation: Operation) => Step
  readonly #templates = new Map<string, { readonly name: string; readonly keys: JsonObject }>()
  // A template named implicit would apply to every call.
  readonly #names = new UniqueNames(['implicit'])

  /** `addStep` adds an operation to the script, unless it is already there, and returns its step. */
  constructor(signIn: SignIn | undefined, addStep: (operation: Operation) => Step) {
    this.#signIn = signIn
    this.#addStep = addStep
  }

  templatesOf(steps: readonly Step[]): JsonObject[] {
    const used = new Set(steps.map(({ template }) => template))
    const templates = [...this.#templates.values()].filter(({ name }) => used.has(name))
    return templates.map(({ name, keys }) => ({ name: name + TEMPLATE_SUFFIX, ...keys }))
  }

  /** Sets the step's template, after adding the steps that get its token. */
  prepare(step: Step): void {
    const { login, signUp } = this.#signIn ?? {}
    if (step.operation === login && signUp && this.#addStep(signUp).isSkipped)
      throw new SkipError(`This step needs the user from ${quote(titleOf(signUp))}, which is skipped.`)

    const sets = requirementsOf(step.operation)
    const known = sets.filter((schemes) => schemes.every(({ kind }) => kind !== 'unknown'))
    const withToken = known.find((schemes) => schemes.some(takesToken))
    const token = withToken && this.#token()
    const schemes = (token && withToken) ?? known[0] ?? sets[0]
    if (!schemes) return
    const key = schemes.map(({ name }) => name).join(' and ')
    const template = this.#templates.get(key) ?? {
      keys: credentialsFor(schemes, token),
      name: this.#names.take(wordsOf(key).join('-') || 'auth'),
    }
    this.#templates.set(key, template)
    step.template = template.name
  }

  /** Whether the step runs as a user that the script signed up. */
  isNewUser({ template }: Step): boolean {
    const auth = [...this.#templates.values()].find(({ name }) => name === template)?.keys.auth
    return this.#signIn?.signUp !== undefined && memberOf(auth, 'bearer') === TOKEN_PLACEHOLDER
  }

  /** Stores the credentials of the sign-up in variables, so that the login can send them again. */
  override(step: Step, { name, schema, fill }: Property): Json | undefined {
    const { login, signUp } = this.#signIn ?? {}
    const isSecret = isPassword(name) || /^(?:confirm\w*password|password_?confirm\w*)$/i.test(name)
    if (!(isSecret || isIdentity(name)) || schema.type === 'object') return undefined
    const variable = isSecret ? 'password' : isEmail(schema, name) ? 'email' : variableName(name)
    if (step.operation === signUp) {
      if (!step.env.has(variable)) step.env.set(variable, fill(true))
      return `{${variable}}`
    }
    if (step.operation !== login) return undefined
    if (!signUp) return isSecret ? '{env:API_PASSWORD}' : '{env:API_USER}'
    const chosen = [...this.#addStep(signUp).env.keys()]
    return `{${chosen.includes(variable) ? variable : (chosen.find(isIdentity) ?? variable)}}`
  }

  #token(): string | undefined {
    const login = this.#signIn && this.#addStep(this.#signIn.login)
    if (!this.#signIn || !login || login.isSkipped) return undefined
    login.bindings.set('token', toJsonPath(this.#signIn.tokenPath))
    return TOKEN_PLACEHOLDER
  }
}

/** The operations through which a script can get its own token. */
export interface SignIn {
  readonly login: Operation
  readonly tokenPath: Path
  /** Without a sign-up operation, the user must already exist. */
  readonly signUp: Operation | undefined
}

const SIGN_UP = /\b(?:sign ?up|regist\w+)\b/
const LOGIN = /\b(?:log ?[io]n|sign ?in|sessions?|tokens?|auth|authenticat\w+)\b/
const NEW_USER = /\b(?:user|account|customer|member)s?$/
const OTHER_USE = /\b(?:reset|forgot|change|refresh|verify|confirm)\b/

function isIdentity(name: string): boolean {
  return /^(?:email(?:address)?|user(?:name)?|login|identifier)$/.test(normalize(name))
}

export function isLogout({ path }: Operation): boolean {
  return /\b(?:log|sign) ?(?:out|off)\b/.test(wordsOf(path).join(' '))
}

export function findSignIn(operations: readonly Operation[]): SignIn | undefined {
  const mentions = (regex: RegExp, { path, node }: Operation): boolean =>
    [path, String(memberOf(node.value, 'operationId') ?? '')].some((name) =>
      regex.test(wordsOf(name).join(' ')),
    )
  const usable = operations.filter(
    (each) => attempt(() => takesCredentials(each)) && !mentions(OTHER_USE, each),
  )
  for (const login of usable.filter((each) => mentions(LOGIN, each) && !mentions(SIGN_UP, each))) {
    const tokenPath = attempt(() => tokenIn(responseSchema(login)))
    if (!tokenPath) continue
    const others = usable.filter((each) => each !== login)
    const signUp =
      others.find((each) => mentions(SIGN_UP, each)) ??
      others.find((each) => mentions(NEW_USER, each) && !mentions(LOGIN, each))
    return { login, tokenPath, signUp }
  }
  return undefined
}

function takesCredentials(operation: Operation): boolean {
  if (operation.method !== 'POST' || operation.path.includes('{')) return false
  const needsToken = requirementsOf(operation).some((schemes) => schemes.some(takesToken))
  const body = requestBodyOf(operation)?.schema
  if (needsToken || !body) return false
  const holders = [body, ...body.propertyNames.map((name) => body.property(name))]
  return holders.some(({ propertyNames }) => propertyNames.some(isPassword) && propertyNames.some(isIdentity))
}

function tokenIn(schema: Schema, mayDescend = true): Path | undefined {
  const names = readableNames(schema)
  const isToken = (name: string): boolean =>
    /^(?:(?:access|auth|bearer|session|jwt)?token|jwt|access)$/.test(normalize(name)) &&
    schema.property(name).type !== 'object'
  const own = names.find(isToken)
  if (own !== undefined) return [own]
  for (const name of mayDescend ? names : []) {
    const inner = tokenIn(schema.property(name), false)
    if (inner) return [name, ...inner]
  }
  return undefined
}

interface Scheme {
  readonly name: string
  readonly kind: 'bearer' | 'basic' | 'header' | 'query' | 'cookie' | 'certificate' | 'unknown'
  /** The header, query parameter or cookie that contains an API key. */
  readonly field: string
}

/** Returns the alternative sets of security schemes. Empty if the operation needs no authentication. */
function requirementsOf({ document, node }: Operation): Scheme[][] {
  const listed = document.items('security', node, document.root)
  const sets = listed.map((each) => document.entries(each).map(([name]) => schemeOf(document, name)))
  return sets.some((set) => set.length === 0) ? [] : sets
}

/** Swagger 2.0 has no bearer scheme, so documents use an API key named Authorization for the login's token. */
function takesToken({ kind, field }: Scheme): boolean {
  return kind === 'bearer' || (kind === 'header' && /^authorization$/i.test(field))
}

/** Returns the keys of a template that satisfies all the schemes, using `token` or environment variables. */
function credentialsFor(schemes: readonly Scheme[], token: string | undefined): JsonObject {
  let auth: Json | undefined
  const fields = { header: new Map<string, string>(), query: new Map<string, string>() }
  const cookies: string[] = []
  for (const scheme of schemes) {
    const { name, kind, field } = scheme
    const secret = (suffix = ''): string => `{env:${environmentName(name)}${suffix}}`
    if (kind === 'unknown') throw new SkipError(`The security scheme ${quote(name)} is not supported.`)
    if (token !== undefined && takesToken(scheme)) auth = { bearer: token }
    else if (kind === 'bearer') auth = { bearer: secret() }
    else if (kind === 'basic') auth = { basic: true, login: secret('_USER'), password: secret('_PASSWORD') }
    else if (kind === 'cookie') cookies.push(`${literal(field)}=${secret()}`)
    // A certificate belongs to the connection, so the `tls` option sets it.
    else if (kind === 'certificate') continue
    else if (schemes.length === 1) auth = { apiKey: secret(), [kind]: literal(field) }
    else fields[kind].set(literal(field), secret())
  }
  if (cookies.length > 0) fields.header.set('Cookie', cookies.join('; '))
  return {
    ...(fields.header.size > 0 && { headers: Object.fromEntries(fields.header) }),
    ...(fields.query.size > 0 && { query: Object.fromEntries(fields.query) }),
    ...(auth && { auth }),
  }
}

/** The `API_` prefix prevents a document from choosing which of the machine's secrets is sent. */
function environmentName(scheme: string): string {
  const words = wordsOf(scheme).filter(
    (word, index) => /^\w+$/.test(word) && !(index === 0 && word === 'api'),
  )
  return `API_${words.join('_').toUpperCase() || 'KEY'}`
}

function schemeOf(document: OpenApiDocument, name: string): Scheme {
  const place = document.version === '2.0' ? ['securityDefinitions'] : ['components', 'securitySchemes']
  const definition = document.get(document.root, ...place, name)?.value
  const text = (key: string): string => String(memberOf(definition, key) ?? '')
  const type = text('type') === 'http' ? text('scheme').toLowerCase() : text('type')
  return { name, kind: kindOf(type, text('name') && text('in')), field: text('name') }
}

function kindOf(type: string, place: string): Scheme['kind'] {
  if (type === 'bearer' || type === 'oauth2' || type === 'openIdConnect') return 'bearer'
  if (type === 'basic') return type
  if (type === 'mutualTLS') return 'certificate'
  if (type === 'apiKey' && (place === 'header' || place === 'query' || place === 'cookie')) return place
  return 'unknown'
}
