// Code of ours that runs inside the sandbox. It is text, since a bundler or a coverage tool would rewrite a function.

/** Marks the console messages that say that an asynchronous test has started, or has ended. */
export const ASYNC_TEST = 'callsheet:async-test'

/** Parts of `pm` that need Postman's cloud or its app. Left as they are, they would wait for ever for an answer. */
export const UNSUPPORTED_APIS = ['vault', 'datasets', 'require', 'execution.runRequest']

/**
 * Goes before each script. Postman counts a test as passed as soon as its function returns, and never notices one that
 * does not finish, so `pm.test` is wrapped. It also ignores whatever a callback puts in `tests`.
 */
const PRELUDE = `
((test, log) => {
  const fail = (message) => { throw new Error(message) }
  pm.test = Object.assign((name, check) => {
    if (check === false) return test(name, () => fail('pm.test was given false instead of a function.'))
    if (typeof check !== 'function') return check ? test(name) : test.skip(name)
    const takesDone = check.length > 0
    return test(name, (report) => {
      let state = 'running'
      const done = (error) => {
        if (state === 'waiting') log('${ASYNC_TEST}', String(name), false)
        state = 'done'
        report(error)
      }
      const finish = (value) =>
        takesDone || done(value === false && new Error('The test returned false. To check a value, use pm.expect.'))
      const result = takesDone ? check(done) : check()
      if (typeof result?.then !== 'function') finish(result)
      else result.then(finish, (error) => done(error || new Error('The test was rejected.')))
      if (state === 'done') return
      state = 'waiting'
      log('${ASYNC_TEST}', String(name), true)
    })
  }, test)
  let isLate = false
  Promise.resolve().then(() => (isLate = true))
  tests = new Proxy(tests, {
    set(results, name, value) {
      results[name] = value
      const check = () => results[name] || fail('expected ' + results[name] + ' to be truthy')
      if (isLate) Promise.resolve().then(() => test(name, check))
      return true
    },
  })
  for (const path of ${JSON.stringify(UNSUPPORTED_APIS)}) {
    const [key, owner] = path.split('.').reverse()
    Object.defineProperty(owner ? pm[owner] : pm, key, { get: () => fail('pm.' + path + ' is not supported.') })
  }
})(pm.test, console.debug);`

/** A global of the older API that a script declares again, as in `var responseBody = JSON.parse(responseBody)`. */
const REDECLARED =
  /(?<=\bvar\s+)(?:tests|globals|environment|data|request|iteration|postman|response(?:Body|Code|Cookies|Headers|Time)|_|CryptoJS|tv4|cheerio)\b/g

/** `name` is the script's file name in a stack. */
export function wrapScript(code: string, name: string): string {
  // In Newman's older sandbox such a `var` keeps the global's value, as it does for a parameter.
  const kept = [...new Set(code.match(REDECLARED))]
  const values = kept.map((each) => `typeof ${each} === 'undefined' ? undefined : ${each}`)
  return `${PRELUDE} await (async (${kept.join()}) => {;\n${code}\n})(${values.join()})\n//# sourceURL=${name}`
}

/** The lines above a script's first: two from `new Function`, two from the sandbox, and the prelude. */
export const LINES_BEFORE_SCRIPT = 4 + PRELUDE.split('\n').length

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
const root = Function('return this')()
const libraries = [_, JSON, CryptoJS, tv4, require('lodash'), getPrototypeOf(pm)]
const builtIns = ownKeys(root).map((key) => root[key]).filter((value) => Object(value) === value)
const holders = [...new Set([root, ...libraries, ...builtIns, ...builtIns.map((each) => each.prototype ?? each)])]
const saved = new Map()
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
  },
})
for (const holder of holders)
  originals.set(holder, new Map(ownKeys(holder).map((key) => [key, getOwnPropertyDescriptor(holder, key)])))
`

/** Puts away the globals of one file, and brings back those of another. */
export function switchFile(from: number, to: number): string {
  return `Error[${SWITCH}](${from}, ${to})`
}
