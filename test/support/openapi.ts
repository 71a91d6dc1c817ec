import { stripVTControlCharacters } from 'node:util'
import { runScripts } from 'callsheet'
import { resolveSettings } from '../../src/config/settings.ts'
import { loadDocument } from '../../src/openapi/document.ts'
import { generateScripts } from '../../src/openapi/generate/index.ts'
import { createProject, REPO } from './project.ts'

export const DEMO_DOCUMENT = `${REPO}fixtures/demo/openapi.yaml`

export const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
export const json = (schema, more = {}) => ({ content: { 'application/json': { schema, ...more } } })
export const answers = (schema, status = 200) => ({ responses: { [status]: json(schema) } })
/** An object that requires all its properties. */
export const record = (properties) => ({ type: 'object', required: Object.keys(properties), properties })
export const text = { type: 'string' }
export const integer = { type: 'integer' }

export const openapi = (paths, more = {}) => ({ openapi: '3.0.3', paths, ...more })

export function readDocument(path) {
  return loadDocument(path, resolveSettings({}, { root: REPO }))
}

/** What the generator makes of a document, with each file also parsed, by its name without `.test.json`. */
export async function generate(document, files = {}, options = {}) {
  const project = createProject({ 'api.yaml': document, ...files })
  const generated = generateScripts(await readDocument(project.path('api.yaml')), options)
  const scripts = [...generated.files]
    .filter(([name]) => name.endsWith('.test.json'))
    .map(([name, content]) => [name.replace('.test.json', ''), JSON.parse(content)])
  return { ...generated, scripts: Object.fromEntries(scripts) }
}

/** Runs generated files as they are. They must give no warning. */
export async function runGenerated({ files }, options) {
  const { root } = createProject(Object.fromEntries(files))
  const before = process.cwd()
  process.chdir(root)
  const running = runScripts('.', { strict: true, ...options })
  process.chdir(before)
  const { tests } = await running.catch((error) => (error.tests ? error : Promise.reject(error)))
  return tests.map((test) => ({
    ...test,
    message: stripVTControlCharacters(test.error?.message ?? test.reason ?? ''),
  }))
}

export function notPassed(tests) {
  return tests.filter(({ status }) => status !== 'passed').map(({ name, message }) => `${name}: ${message}`)
}
