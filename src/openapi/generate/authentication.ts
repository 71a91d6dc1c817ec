import { UniqueNames } from '../../core/collections.ts'
import { type Json, type JsonObject, memberOf, type Path } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import { TEMPLATE_SUFFIX } from '../../script/keys.ts'
import type { Operation } from '../operations.ts'
import { normalize, substitute, variableName, wordsOf } from './names.ts'
import { isEmail, isPassword } from './scalars.ts'
import type { Schema } from './schema.ts'
import { credentialsFor, requirementsOf, type Scheme, takesToken } from './schemes.ts'
import { readableNames, requestBodyOf, responseSchema, toJsonPath } from './signature.ts'
import { attempt, SkipError, type Step } from './step.ts'
import { titleOf } from './titles.ts'
import type { Property } from './values.ts'

const TOKEN_PLACEHOLDER = '{token}'
export const WRONG_SECRET = 'not-a-valid-secret'
/** Something that one user does to another. */
const RELATION = /\}\/(?:un)?(?:follow|block|mute|friend|subscri|invit)\w*\/?$/i

interface Template {
  readonly name: string
  readonly keys: JsonObject
  readonly schemes: readonly Scheme[]
  /** It sends the token from the script's own login. */
  readonly isSignedIn: boolean
}

/** Adds credentials to the steps of one script. */
export class Authentication {
  readonly #signIn: SignIn | undefined
  readonly #addStep: (operation: Operation) => Step
  readonly #templates = new Map<string, Template>()
  #otherUser: Step | undefined
  // A template named implicit would apply to every call.
  readonly #names = new UniqueNames(['implicit'])

  /** `addStep` adds an operation to the script, unless it is already there, and returns its step. */
  constructor(signIn: SignIn | undefined, addStep: (operation: Operation) => Step) {
    this.#signIn = signIn
    this.#addStep = addStep
  }

  templatesOf(used: ReadonlySet<string | undefined>): JsonObject[] {
    const templates = [...this.#templates.values()].filter(({ name }) => used.has(name))
    return templates.map(({ name, keys }) => ({ name: name + TEMPLATE_SUFFIX, ...keys }))
  }

  /** Sets the step's template, after adding the steps that get its token. */
  prepare(step: Step): void {
    const { login, signUp } = this.#signIn ?? {}
    if (step.operation === login && signUp) {
      if (this.#addStep(signUp).isSkipped)
        throw new SkipError(`This step needs the user from ${quote(titleOf(signUp))}, which is skipped.`)
      step.needs.add(this.#addStep(signUp))
    }

    const sets = requirementsOf(step.operation)
    const known = sets.filter((schemes) => schemes.every(({ kind }) => kind !== 'unknown'))
    const withToken = known.find((schemes) => schemes.some(takesToken))
    const token = withToken && this.#token(step)
    const schemes = (token && withToken) ?? known[0] ?? sets[0]
    if (!schemes) return
    const key = schemes.map(({ name }) => name).join(' and ')
    const template = this.#templates.get(key) ?? {
      schemes,
      isSignedIn: token !== undefined,
      keys: credentialsFor(schemes, token),
      name: this.#names.take(wordsOf(key).join('-') || 'auth'),
    }
    this.#templates.set(key, template)
    step.template = template.name
  }

  /** A template like the step's own, whose secrets are wrong. Undefined if the step sends no credentials. */
  wrongTemplateFor(step: Step): string | undefined {
    const right = this.#templateOf(step)
    if (!right || Object.keys(right.keys).length === 0) return undefined
    const key = `wrong\n${right.name}`
    const template = this.#templates.get(key) ?? {
      ...right,
      keys: credentialsFor(right.schemes, undefined, WRONG_SECRET),
      name: this.#names.take(`wrong-${right.name}`),
    }
    this.#templates.set(key, template)
    return template.name
  }

  /** Whether the step runs as a user that the script signed up. */
  isNewUser(step: Step): boolean {
    return this.#signIn?.signUp !== undefined && this.#templateOf(step)?.isSignedIn === true
  }

  /** The variable for a path parameter such as `{username}`, from a sign-up that the step then needs. */
  userFor(step: Step, parameter: string): string | undefined {
    const { signUp } = this.#signIn ?? {}
    const user = signUp && isIdentity(parameter) ? this.#addStep(signUp) : undefined
    const isWanted = (name: string): boolean =>
      isIdentity(name) && isEmailName(name) === isEmailName(parameter)
    const variable = user && !user.isSkipped ? [...user.env.keys()].find(isWanted) : undefined
    if (!user || !variable) return undefined
    // An API may well refuse to let users follow themselves.
    const isOther = RELATION.test(step.operation.path)
    step.needs.add(isOther ? (this.#otherUser ??= anotherUser(user)) : user)
    return isOther ? variableName(`other ${variable}`) : variable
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
    // An update of the user's own account keeps the credentials, which other steps rely on.
    const { method, path } = step.operation
    if (signUp && /^(?:PUT|PATCH)$/.test(method) && OWN_ACCOUNT.test(path) && this.isNewUser(step))
      return this.#addStep(signUp).env.has(variable) ? `{${variable}}` : undefined
    if (step.operation !== login) return undefined
    if (!signUp) return isSecret ? '{env:API_PASSWORD}' : '{env:API_USER}'
    const chosen = [...this.#addStep(signUp).env.keys()]
    return `{${chosen.includes(variable) ? variable : (chosen.find(isIdentity) ?? variable)}}`
  }

  #templateOf({ template }: Step): Template | undefined {
    return [...this.#templates.values()].find(({ name }) => name === template)
  }

  #token(step: Step): string | undefined {
    const login = this.#signIn && this.#addStep(this.#signIn.login)
    if (!this.#signIn || !login || login.isSkipped) return undefined
    login.bindings.set('token', ['jsonPath', toJsonPath(this.#signIn.tokenPath)])
    login.heading = 'Signed in'
    step.needs.add(login)
    return TOKEN_PLACEHOLDER
  }
}

/** A second sign-up, whose variables start with `other`. It must not replace the first user's session. */
function anotherUser(user: Step): Step {
  const renamed = (name: string): string => variableName(`other ${name}`)
  const placeholders = new Map([...user.env.keys()].map((name) => [name, `{${renamed(name)}}`]))
  return user.with({
    title: `${user.title} (another user)`,
    heading: 'With another user',
    env: new Map([...user.env].map(([name, value]) => [renamed(name), value])),
    body: user.body === undefined ? undefined : substitute(user.body, placeholders),
    bindings: new Map(),
    cleanup: undefined,
    keys: { cookies: false },
  })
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
export const OWN_ACCOUNT = /\/(?:me|self|current|user|account|profile)\/?$/i
const OTHER_USE = /\b(?:reset|forgot|change|refresh|verify|confirm)\b/

function isIdentity(name: string): boolean {
  return /^(?:email(?:address)?|user(?:name)?|login|identifier)$/.test(normalize(name))
}

function isEmailName(name: string): boolean {
  return /^email/i.test(name)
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
