import { expect, it } from 'vitest'
import { createProject } from '../../support/project.ts'
import { serve } from '../../support/server.ts'

it("loads a format's code only when one of its files is met", async () => {
  const { url } = await serve()
  const project = createProject({
    'a.test.json': { GET: '/a' },
    'b.test.yaml': 'GET: /b',
    'c.yaml': 'c: { steps: [{ uri: "{{baseUrl}}/c" }] }',
    'main.mjs': `import { createRequire } from 'node:module'
      import { runScripts } from 'callsheet'
      for (const name of ['a.test.json', 'b.test.yaml', 'c.yaml']) {
        const { tests } = await runScripts(name, { baseUrl: '${url}' })
        const loaded = Object.keys(createRequire(import.meta.url).cache).join('\\n')
        console.log(name, tests[0].status, ...new Set(loaded.match(/(?<=dist.)format-.*|handlebars/g)))
      }`,
  })
  const { output } = await project.node(['main.mjs'])
  expect(output.trim().split('\n')).toEqual([
    'a.test.json passed',
    'b.test.yaml passed',
    'c.yaml passed format-restest.cjs handlebars',
  ])
})
