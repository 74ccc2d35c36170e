/** Harbour scenes as SVG, drawn from a number, so that the demo needs no files and no internet. */

interface Palette {
  sky: [string, string];
  sun: string;
  far: string;
  near: string;
  sea: [string, string];
  dark: string;
}

const PALETTES: Palette[] = [
  {
    sky: ['#f58f6c', '#ffdfae'],
    sun: '#fff6dc',
    far: '#d9837b',
    near: '#9c5c73',
    sea: ['#e39a83', '#3f4b74'],
    dark: '#2c2b4a',
  },
  {
    sky: ['#6db8e0', '#e3f4f6'],
    sun: '#ffffff',
    far: '#93bfcb',
    near: '#4f9493',
    sea: ['#5db5c4', '#1b6c8c'],
    dark: '#17394d',
  },
  {
    sky: ['#0f1c3f', '#3b5590'],
    sun: '#f6f0d5',
    far: '#2c4174',
    near: '#1b2b55',
    sea: ['#2c4579', '#101b3a'],
    dark: '#0a1129',
  },
  {
    sky: ['#f0c05a', '#fcf0c8'],
    sun: '#ffffff',
    far: '#cdbb7c',
    near: '#7f9a6c',
    sea: ['#8fbfa8', '#2a7470'],
    dark: '#22403f',
  },
  {
    sky: ['#6f62b0', '#f6b9c0'],
    sun: '#ffeadb',
    far: '#a480b5',
    near: '#6a5695',
    sea: ['#b48fba', '#3b3a76'],
    dark: '#262450',
  },
  {
    sky: ['#a9c2cc', '#eef1e9'],
    sun: '#fffdf4',
    far: '#b3c5c7',
    near: '#7d9aa1',
    sea: ['#a3bfc2', '#4b7585'],
    dark: '#27404b',
  },
  {
    sky: ['#2f7f8f', '#f5d9a8'],
    sun: '#ffb36b',
    far: '#6c9c98',
    near: '#38707a',
    sea: ['#6aa6a0', '#17485c'],
    dark: '#112f3d',
  },
];

const sailingBoat = ({ dark }: Palette): string => `
  <path d="M-2-12V-84Q-22-44-40-12z" fill="#fffaf0"/><path d="M3-12V-70Q26-44 30-12z" fill="#e8553d"/>
  <path d="M-44-8H40L28 5H-32z" fill="${dark}"/><path d="M-30 11H26M-18 18H14" stroke="${dark}" stroke-width="3" opacity=".25"/>`;

const lighthouse = ({ dark, sun }: Palette): string => `
  <radialGradient id="beam"><stop stop-color="${sun}" stop-opacity=".8"/><stop offset="1" stop-color="${sun}" stop-opacity="0"/></radialGradient>
  <path d="M0-85 130-110v50zM0-85-130-110v50z" fill="url(#beam)"/>
  <path d="M-14-8-8-76H8L14-8z" fill="#fffaf0"/><path d="M-12.8-22l1.2-14h23.200l1.2 14zM-10.3-50l1.1-13H9.200l1.1 13z" fill="#e8553d"/>
  <path d="M-6-92H6v14H-6z" fill="#ffd86b"/>
  <path d="M-12-79H12v4H-12zM-9-91 0-101 9-91zM-58 8-36-8-18-12H20L40-4 60 8z" fill="${dark}"/>`;

const freighter = ({ dark }: Palette): string => {
  const colours = ['#e8553d', '#f2b544', '#3f9c9a', '#fffaf0'];
  const boxes = [0, 1, 2, 3, 4, 5, 6, 7, 8].map(
    (box) =>
      `<rect x="${-40 + (box % 5) * 21}" y="${box < 5 ? -25 : -37}" width="20" height="11" fill="${colours[box % 4]}"/>`,
  );
  return `${boxes.join('')}<path d="M-68-13v-34h22v34z" fill="#fffaf0"/>
    <path d="M-65-42h16v4h-16zM-62-58h8v11h-8zM-76-13H66l14-6L66 6H-70z" fill="${dark}"/>
    <path d="M-64 12H58M-40 19H30" stroke="${dark}" stroke-width="3" opacity=".25"/>`;
};

const SUBJECTS = [lighthouse, sailingBoat, freighter];

export function drawPicture(number: number): string {
  let state = number * 7919 + 17;
  const between = (low: number, high: number): number => {
    state = (state * 48271) % 2147483647;
    return Math.round(low + ((state % 1000) / 1000) * (high - low));
  };
  const palette = PALETTES[number % PALETTES.length] as Palette;
  const { sky, sea, sun, far, near, dark } = palette;
  const subjectX = number % 2 ? between(110, 150) : between(250, 290);
  const sunX = 400 - subjectX + between(-25, 25);
  const gradient = (id: string, [top, bottom]: [string, string]): string =>
    `<linearGradient id="${id}" x2="0" y2="1"><stop stop-color="${top}"/><stop offset="1" stop-color="${bottom}"/></linearGradient>`;
  const hills = (colour: string, from: number, to: number, height: number): string => {
    const middle = (from + to) / 2;
    const top = (): number => 150 - between(height / 2, height);
    return `<path d="M${from} 150Q${(from + middle) / 2} ${top() - height / 2} ${middle} ${top()}T${to} 150z" fill="${colour}"/>`;
  };
  const glints = [158, 167, 177, 189, 203, 219].map((y) => `M${sunX - between(8, 34)} ${y}h${between(24, 56)}`);
  const gulls = [0, 1, 2].map(() => `M${between(40, 350)} ${between(24, 70)}q5-5 9 0q4-5 9 0`);

  return `<svg xmlns="http://www.w3.org/2000/svg" width="400" height="240" viewBox="0 0 400 240" stroke-linecap="round">
    ${gradient('sky', sky)}${gradient('sea', sea)}<path d="M0 0h400v151H0z" fill="url(#sky)"/>
    <circle cx="${sunX}" cy="${between(62, 108)}" r="${between(19, 28)}" fill="${sun}"/>
    ${hills(far, -60, between(200, 280), 44)}${hills(near, between(190, 260), 500, 34)}
    <path d="M0 150h400v90H0z" fill="url(#sea)"/>
    <path d="${glints.join('')}" stroke="${sun}" stroke-width="3" opacity=".5"/>
    <path d="${gulls.join('')}" fill="none" stroke="${dark}" stroke-width="1.6" opacity=".55"/>
    <g transform="translate(${subjectX} 184) scale(1.15)">${SUBJECTS[number % SUBJECTS.length]?.(palette)}</g></svg>`;
}
