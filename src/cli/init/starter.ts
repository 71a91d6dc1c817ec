// The first script, and something for it to call.
import { readdirSync, statSync } from 'node:fs'
import { listScripts, selectionOf } from '../../config/discovery.ts'
import { isNestTemplate, JEST } from './jest.ts'
import { describeCollections, globsFor } from './postman.ts'
import type { Project } from './project.ts'
import type { Change, Runner, Settings } from './runner.ts'

export type Api = { readonly app: string } | { readonly baseUrl: string }

interface Starter {
  readonly settings: Settings
  /** Some of them may exist already. */
  readonly files: readonly Change[]
  readonly advice?: string
}

export const FIRST_SCRIPT = 'first.test.json'

/** Nothing is known about the API's routes, so even a 404 shows that it is up. */
const SMOKE_SCRIPT = `[
  {
    "name": "answers without a server error",
    "GET": "/",
    "assert": { "status": ["2xx", "3xx", "4xx"] }
  }
]
`

const GREETING_SCRIPT = `[
  {
    "name": "greets by name",
    "GET": "/hello?name=Ada",
    "assert": { "match": { "greeting": "Hello, Ada!" } }
  }
]
`

const GREETING_APP = `(request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://localhost')
  const isFound = pathname === '/hello'
  const body = isFound ? { greeting: \`Hello, \${searchParams.get('name')}!\` } : { error: 'Not found' }
  response.writeHead(isFound ? 200 : 404, { 'Content-Type': 'application/json' })
  response.end(JSON.stringify(body))
}
`

const NEST_APP = `import type { INestApplication } from '@nestjs/common'
import { Test } from '@nestjs/testing'
import { AppModule } from '../src/app.module'

// src/main.ts does not run in tests. Apply its global pipes, filters and prefix here too.
export default async function createApp(): Promise<INestApplication> {
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile()
  return module.createNestApplication()
}
`

export function starterFor(
  project: Project,
  runner: Runner,
  api: Api | undefined,
  collections: readonly string[],
): Starter {
  const starter = starterForScripts(project, runner, api)
  if (collections.length === 0) return starter
  const { dir } = starter.settings
  // The starter app would take the place of the collections' own `baseUrl`.
  const hasApi = api !== undefined || (runner === JEST && canMakeNestApp(project))
  const { settings, files = [], advice }: Partial<Starter> = hasApi ? starter : {}
  return {
    settings: { ...settings, dir: '.', include: [`${dir}/**/*.test.json`, ...globsFor(collections)] },
    files,
    advice: [advice, describeCollections(project, collections, hasApi)].filter(Boolean).join('\n\n'),
  }
}

function starterForScripts(project: Project, runner: Runner, api: Api | undefined): Starter {
  const dir = scriptFolder(project, runner)
  const script = (text: string): Change => ({
    kind: 'create',
    file: `${dir}/${FIRST_SCRIPT}`,
    text,
    summary: 'a first script',
  })
  if (api) return { settings: { dir, ...api }, files: [script(SMOKE_SCRIPT)] }

  if (runner === JEST && canMakeNestApp(project)) {
    const app = 'test/app.ts'
    return {
      settings: { dir, app },
      files: [
        { kind: 'create', file: app, text: NEST_APP, summary: 'makes your NestJS app for the scripts' },
        script(SMOKE_SCRIPT),
      ],
      advice: `Scripts call the app that ${app} makes. Give it any global pipes, filters and prefix that src/main.ts adds.`,
    }
  }

  const app = `${dir}/starter-app${runner.appExtension}`
  const text = `// A stand-in for your API. Delete it once the config's "app" or "baseUrl" option points at your own.
${runner.appExtension === '.mjs' ? 'export default' : 'module.exports ='} ${GREETING_APP}`
  return {
    settings: { dir, app },
    files: [
      { kind: 'create', file: app, text, summary: 'a tiny API for the script to call' },
      script(GREETING_SCRIPT),
    ],
    advice: `The script calls ${app}. To test your own API, change the "app" option to the module that\nexports your app, or replace it with baseUrl: 'http://localhost:3000'. Then put your own routes in the script.`,
  }
}

/** `api`, unless that holds the project's source. Some platforms deploy every module in it. */
export function scriptFolder(project: Project, runner: Runner): string {
  if (runner === JEST && isNestTemplate(project)) return 'test'
  const isUsable = (name: string): boolean => {
    const path = project.path(name)
    if (!project.has(name)) return true
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return false
    return readdirSync(path).length === 0 || listScripts(selectionOf({}, path)).length > 0
  }
  for (let count = 0; ; count++) {
    const name = ['api', 'api-tests'][count] ?? `api-tests-${count}`
    if (isUsable(name)) return name
  }
}

function canMakeNestApp(project: Project): boolean {
  if (!isNestTemplate(project)) return false
  if (project.has('test/app.ts'))
    return /export default[^]*createNestApplication/.test(project.read('test/app.ts'))
  const hasModule = /export class AppModule\b/.test(project.read('src/app.module.ts'))
  return hasModule && project.dependsOn('@nestjs/testing') && !project.isEsm
}
