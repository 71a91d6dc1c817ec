// npm run bench -- [--runs 5] [row ids]
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
import { measureRerun, measureRun, type Sample } from './measure.ts'
import { createProject, PACKAGES } from './project.ts'
import { type Entry, type Row, rowsFor } from './rows.ts'
import { callsheet } from './tools.ts'

const { values, positionals } = parseArgs({
  options: { runs: { type: 'string', default: '5' } },
  allowPositionals: true,
})
const runs = Number(values.runs)

if (!Object.values(PACKAGES).every((path) => existsSync(path))) {
  const install = spawnSync('npm install --ignore-scripts --no-package-lock', {
    cwd: 'bench',
    shell: true,
    stdio: ['ignore', 2, 2],
  })
  if (install.status !== 0) throw new Error('Could not install the tools that the benchmark compares with.')
}

const server = spawn(process.execPath, ['bench/dist/server.mjs'], { stdio: ['ignore', 'pipe', 'inherit'] })
process.on('exit', () => server.kill())
const [address] = await once(server.stdout, 'data')
const origin = `http://127.0.0.1:${JSON.parse(String(address)).port}`

const rows = rowsFor(origin).filter(({ id }) => positionals.length === 0 || positionals.includes(id))
console.log(
  `${cpus()[0]?.model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}. Medians of ${runs}.\n`,
)
console.log(
  '| Work | Tool | Seconds | Peak MB | Callsheet ÷ this | Target |\n| --- | --- | --: | --: | --: | --- |',
)
for (const row of rows) printRow(row, await measureRow(row))
if (rows.some(({ id }) => id === 'big'))
  console.log(`\nA failed comparison with the 50 MB response prints ${await failureLines()} lines.`)
server.kill()

/** The tools take turns, so that a slow spell of the machine falls on all of them. */
async function measureRow({ entries, isRerun }: Row): Promise<Sample[][]> {
  const trials = entries.map((entry) => ({
    entry,
    root: createProject(entry.tool.project(entry.work), entry.tool.vitest),
    samples: new Array<Sample>(),
  }))
  for (let run = 0; run < runs; run++) {
    for (const { entry, root, samples } of trials) {
      const before = await callsSoFar()
      const sample = isRerun ? await measureRerun(root) : await measureRun(root, entry.tool.command)
      checkCounts(entry, sample, ((await callsSoFar()) - before) / (isRerun ? 2 : 1))
      samples.push(sample)
    }
  }
  return trials.map(({ samples }) => samples)
}

async function callsSoFar(): Promise<number> {
  // A kept connection would have been closed by the server during a long run.
  return Number(await (await fetch(`${origin}/calls`, { headers: { connection: 'close' } })).text())
}

function checkCounts({ tool, work }: Entry, { output }: Sample, served: number): void {
  const [expected, passed] = [work.files * work.calls, Number(tool.passed.exec(output)?.[1])]
  const { passed: mustPass = expected, served: mustServe = expected } = tool.counts?.(work) ?? {}
  if (passed === mustPass && served === mustServe) return
  throw new Error(
    `${tool.name} passed ${passed} of ${mustPass} and made ${served} of ${mustServe} calls:\n${output.slice(-2000)}`,
  )
}

function median(numbers: number[]): number {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)] ?? Number.NaN
}

function printRow({ title, entries }: Row, samples: Sample[][]): void {
  const seconds = samples.map((each) => median(each.map((sample) => sample.seconds)))
  for (const [index, { tool, label = tool.name, target }] of entries.entries()) {
    const ratio = (seconds[0] ?? 0) / (seconds[index] ?? 0)
    const megabytes = median(samples[index]?.map((sample) => sample.megabytes) ?? [])
    const verdict = target === undefined ? '' : `${target}: ${ratio <= target ? 'met' : 'missed'}`
    const cells = [
      index === 0 ? title : '',
      label,
      seconds[index]?.toFixed(2),
      Math.round(megabytes),
      index === 0 ? '' : ratio.toFixed(2),
      verdict,
    ]
    console.log(`| ${cells.join(' | ')} |`)
  }
}

async function failureLines(): Promise<number> {
  const project = callsheet.project({ files: 1, calls: 1, url: `${origin}/big` })
  const failing = JSON.stringify({ GET: '/0', assert: { json: { id: 0, items: [] } } })
  const { output } = await measureRun(
    createProject({ ...project, 'api/f0.test.json': failing }),
    callsheet.command,
  )
  if (!output.includes('not the expected JSON'))
    throw new Error(`The comparison did not fail as planned:\n${output.slice(-2000)}`)
  return output.split('\n').length
}
