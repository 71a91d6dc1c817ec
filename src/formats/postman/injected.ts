// Code of ours that runs inside the sandbox. It is text, since a bundler or a coverage tool would rewrite a function.

/** Marks the console messages that say that an asynchronous test has started, or has ended. */
export const ASYNC_TEST = 'callsheet:async-test'

/** Parts of `pm` that need Postman's cloud or its app. Left as they are, they would wait for ever for an answer. */
export const UNSUPPORTED_APIS = ['vault', 'datasets', 'require', 'execution.runRequest']

/**
 * Makes the function that gives each script its `pm`, `tests` and timers. Postman's own can lose a check. They pass a
 * test as soon as its function returns, and miss a test that never ends, a callback that throws or sets `tests`, and a
 * helper that uses the timers of a script that has ended.
 */
const GUARD = `
let latest
const fail = (message) => { throw new Error(message) }
const expectTruthy = (value) => value || fail('expected ' + value + ' to be truthy')

return (real, results, timers, log) => {
  latest = real
  const ifRunning = (name, call) => (...args) =>
    latest === real ? call(...args) : fail(name + ' belongs to a script that has ended. Pass it to the helper as an argument.')

  const test = (...args) => {
    const [name, check] = typeof args[0] === 'function' ? ['unnamed', args[0]] : args
    if (typeof check === 'function') real.test(name, (report) => run(String(name), check, report))
    else if (args.length < 2) real.test.skip(name)
    else real.test(name, () => check || fail('pm.test was given ' + check + ' instead of a function.'))
    return pm
  }
  const run = (name, check, report) => {
    let state = 'running'
    const done = (error) => {
      if (state === 'waiting') log('${ASYNC_TEST}', name, false)
      state = 'done'
      report(error)
    }
    const finish = (value) =>
      check.length > 0 || done(value === false && new Error('The test returned false. To check a value, use pm.expect.'))
    const result = check.length > 0 ? check(done) : check()
    if (typeof result?.then !== 'function') finish(result)
    else result.then(finish, (error) => done(error || new Error('The test was rejected.')))
    if (state === 'done') return
    state = 'waiting'
    log('${ASYNC_TEST}', name, true)
  }

  // Postman would call the callback again, with what it has thrown as the error.
  const sendRequest = ifRunning('This pm', (request, callback) => {
    if (typeof callback !== 'function') return real.sendRequest(request)
    real.sendRequest(request, (...args) => void (async () => callback.apply(pm, args))())
    return pm
  })

  const pm = Object.create(real, {
    test: { value: Object.assign(test, real.test), writable: true },
    sendRequest: { value: sendRequest },
  })
  for (const path of ${JSON.stringify(UNSUPPORTED_APIS)}) {
    const [key, owner] = path.split('.').reverse()
    Object.defineProperty(owner ? pm[owner] : pm, key, { get: () => fail('pm.' + path + ' is not supported.') })
  }

  let isLate = false
  Promise.resolve().then(() => (isLate = true))
  const tests = new Proxy(results, {
    set(_, name, value) {
      results[name] = value
      if (isLate) Promise.resolve().then(() => real.test(name, () => expectTruthy(results[name])))
      return true
    },
  })
  const checkReplaced = (own) => {
    if (own === tests || Array.isArray(own)) return
    for (const name in own) if (own[name] === false) real.test(name, () => expectTruthy(false))
  }
  return [checkReplaced, pm, tests, ...timers.map((timer) => ifRunning('This timer function', timer))]
}`

const GUARD_KEY = `Symbol.for('callsheet.guard')`
const TIMERS = 'setTimeout, setInterval, setImmediate'

/** The globals of Postman's older API. */
const LEGACY =
  'tests|globals|environment|data|request|iteration|postman|response(?:Body|Code|Cookies|Headers|Time)|_|JSON|CryptoJS|tv4|cheerio|xml2Json|Backbone'
/** As in `var responseBody = JSON.parse(responseBody)`. */
const REDECLARED = new RegExp(String.raw`(?<=\bvar\s+)(?:${LEGACY})\b`, 'g')
/** Anywhere but after the dot of a property. `eval` and `this` can reach them without naming them. */
const MAY_USE_LEGACY = new RegExp(String.raw`(?<![\w$]|[\w$)\]]\.)(?:${LEGACY}|eval|this)(?![\w$])`)

/** Preparing those globals takes a good part of the time that a short script needs. */
export function needsLegacyGlobals(code: string): boolean {
  return MAY_USE_LEGACY.test(code)
}

/** `name` is the script's file name in a stack. */
export function wrapScript(code: string, name: string): string {
  // In Newman's older sandbox such a `var` keeps the global's value, as it does for a parameter.
  const kept = [...new Set(code.match(REDECLARED))]
  const values = kept.map((each) => `typeof ${each} === 'undefined' ? undefined : ${each}`)
  const start = `let __check, __tests${needsLegacyGlobals(code) ? '' : ', tests'}; [__check, pm, tests, ${TIMERS}] = Error[${GUARD_KEY}](pm, tests ?? {}, [${TIMERS}], console.debug);`
  const call = `await (async (${kept.join()}) => { __tests = () => tests;\n${code}\n})(${values.join()})`
  // If the script has returned before its own `const tests`, reading that throws.
  return `${start} ${call}; try { __check(__tests()) } catch {}\n//# sourceURL=${name}`
}

/** The lines above a script's first: two from `new Function`, two from the sandbox, and one of ours. */
export const LINES_BEFORE_SCRIPT = 5

const SWITCH = `Symbol.for('callsheet.switchFile')`

/**
 * Runs once. It makes errors keep their stacks, and adds a function that gives each file its own globals. Scripts share
 * helpers by assigning to a global, to a built-in such as `Object.prototype`, or to `_`, and the sandbox keeps those.
 */
export const SETUP = `
Error.prototype.toJSON = function () {
  return { type: 'Error', name: this.name, message: this.message, stack: this.stack }
}
const { defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } = Reflect
defineProperty(Error, ${GUARD_KEY}, { value: (() => {${GUARD}})() })
const root = Function('return this')()
const libraries = [_, JSON, CryptoJS, tv4, xml2Json, cheerio, Buffer, require('lodash'), getPrototypeOf(pm), pm.expect]
const builtIns = ownKeys(root).map((key) => root[key]).filter((value) => Object(value) === value)
const holders = [...new Set([root, ...libraries, ...builtIns, ...builtIns.map((each) => each.prototype ?? each)])]
const saved = new Map()
const schemas = new Map()
const originals = new Map()
defineProperty(Error, ${SWITCH}, {
  value(from, to) {
    const changes = []
    for (const [holder, before] of originals) {
      for (const key of ownKeys(holder)) {
        const [now, original] = [getOwnPropertyDescriptor(holder, key), before.get(key)]
        if (original && Object.is(now.value, original.value)) continue
        changes.push([holder, key, now])
        if (original) defineProperty(holder, key, original)
        else if (!deleteProperty(holder, key)) defineProperty(holder, key, { value: undefined })
      }
    }
    if (changes.length > 0) saved.set(from, changes)
    for (const [holder, key, descriptor] of saved.get(to) ?? []) defineProperty(holder, key, descriptor)
    saved.delete(to)
    schemas.set(from, Object.entries(tv4.getSchemaMap()))
    tv4.dropSchemas()
    for (const [url, schema] of schemas.get(to) ?? []) tv4.addSchema(url, schema)
  },
})
for (const holder of holders)
  originals.set(holder, new Map(ownKeys(holder).map((key) => [key, getOwnPropertyDescriptor(holder, key)])))
`

/** Puts away the globals of one file, and brings back those of another. */
export function switchFile(from: number, to: number): string {
  return `Error[${SWITCH}](${from}, ${to})`
}
