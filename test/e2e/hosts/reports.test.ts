import { expect, it } from 'vitest'
import { configs, createProject, type Report } from '../../support/project.ts'
import { lines, serveApi, step } from '../../support/hosts.ts'

async function suite() {
  const api = await serveApi()
  return createProject({
    ...configs({ baseUrl: api.url }),
    'a.test.json': lines(step('a1'), step('a2')),
    'b.test.json': lines(step('b-broken', { assert: { status: 200 } }), step('b2')),
    'c.test.json': lines(step('c1', { skip: true }), step('c2')),
    'd.test.json': lines('@part.json', step('d2')),
    'part.json': lines(step('d1')),
  })
}

const verdicts = ({ tests }: Pick<Report, 'tests'>) => tests.map(({ name, status }) => `${name}: ${status}`)
const WHOLE = [
  'a > a1: passed',
  'a > a2: passed',
  'b > b-broken: failed',
  'b > b2: skipped',
  'c > c1: skipped',
  'c > c2: passed',
  'd > part > d1: passed',
  'd > d2: passed',
]

it('merges two Vitest shards into the whole run, whose JUnit report has a case a script', async () => {
  const project = await suite()
  const whole = await project.run('vitest', ['--reporter=junit', '--outputFile.junit=junit.xml'])
  expect(verdicts(whole)).toEqual(WHOLE)
  const cases = project.read('junit.xml').split('<testcase ').slice(1)
  const outcome = (xml: string) =>
    /<failure/.test(xml) ? 'failed' : /<skipped/.test(xml) ? 'skipped' : 'passed'
  expect(
    cases
      .map((xml) => `${/ name="(.*?)"/.exec(xml)?.[1].replaceAll('&gt;', '>')}: ${outcome(xml)}`)
      .toSorted(),
  ).toEqual(WHOLE.toSorted())

  for (const shard of ['1/2', '2/2'])
    expect((await project.run('vitest', [`--shard=${shard}`, '--reporter=blob'])).tests).toHaveLength(4)
  const merged = await project.run('vitest', ['--merge-reports'])
  expect(verdicts(merged), merged.output).toEqual(WHOLE)
  expect(merged.output).toMatch(/b\.test\.json:2:\d+/)
  expect(merged.exitCode).toBe(1)
})

it('divides the scripts between two Jest shards', async () => {
  const project = await suite()
  const shards = [
    await project.run('jest', ['-i', '--shard=1/2']),
    await project.run('jest', ['-i', '--shard=2/2']),
  ]
  expect(shards.map(({ tests }) => tests.length)).toEqual([4, 4])
  expect(shards.flatMap(verdicts).toSorted()).toEqual(WHOLE.toSorted())
})
